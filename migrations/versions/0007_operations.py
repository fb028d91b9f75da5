"""What a DBA relies on: the installation's state, the chunks that have been seen, and readers limited to sites."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.state (
    is_only_row boolean PRIMARY KEY DEFAULT true CHECK (is_only_row),
    version text,  -- of the wfdd that last ran setup()
    runtime text,
    set_up_at timestamptz,
    run_finished_at timestamptz
)""")
    op.execute("INSERT INTO wfdd_store.state DEFAULT VALUES")
    op.execute("""
-- Dropping a chunk fires no trigger, so it is found out by its name going missing.
CREATE TABLE wfdd_store.known_chunks (
    name text PRIMARY KEY,
    first_ts timestamptz NOT NULL,
    until timestamptz NOT NULL
)""")
    op.execute("""
-- By name, as a dump holds roles. A role that is renamed then sees nothing, not everything.
CREATE TABLE wfdd_store.site_readers (
    reader name,
    site text REFERENCES wfdd_store.sites,
    PRIMARY KEY (reader, site)
)""")
