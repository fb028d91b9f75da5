"""Which version of its method made each model and each day's memory."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    # A default that is dropped at once marks the existing rows without rewriting them.
    op.execute("ALTER TABLE wfdd_store.models ADD method_version integer NOT NULL DEFAULT 1")
    op.execute("ALTER TABLE wfdd_store.models ALTER method_version DROP DEFAULT")
    op.execute("ALTER TABLE wfdd_store.scores ADD memory_format text DEFAULT 'adaptive/1'")  # no other had memory
    op.execute("ALTER TABLE wfdd_store.scores ALTER memory_format DROP DEFAULT")
