"""Alembic only renders SQL here. `CALL wfdd.setup()` runs it, inside the server."""

from alembic import context
from alembic.util import CommandError

if not context.is_offline_mode():
    raise CommandError("Add --sql to print the migrations. To apply them, CALL wfdd.setup() in the database.")

context.configure(
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    version_table="schema_version",
    version_table_schema="wfdd_store",
    transactional_ddl=False,  # the caller's transaction holds all of it
)
context.execute("CREATE SCHEMA IF NOT EXISTS wfdd_store")
context.run_migrations()
