"""Raw readings, the queue of changes, and readings that do not count."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("""
-- No foreign key and no check: a reading is never refused.
CREATE TABLE wfdd.readings (
    meter text NOT NULL,
    ts timestamptz NOT NULL,
    value float8,
    PRIMARY KEY (meter, ts)
)""")
    op.execute("""
-- No key, so that writers never wait for each other.
CREATE TABLE wfdd_store.changes (
    meter text NOT NULL,
    first_ts timestamptz NOT NULL,
    last_ts timestamptz NOT NULL
)""")
    op.execute("""
-- Rows sent to the inbox that cannot be stored as readings.
CREATE TABLE wfdd_store.unstored (
    meter text,
    ts timestamptz,
    value float8,
    reason text NOT NULL
)""")
    op.execute("CREATE INDEX ON wfdd_store.unstored (ts)")  # not unique, so that no writer waits
    op.execute("""
CREATE TABLE wfdd_store.set_aside (
    meter text NOT NULL REFERENCES wfdd_store.meters ON DELETE CASCADE,
    ts timestamptz NOT NULL,
    value float8,
    reason text NOT NULL,
    PRIMARY KEY (meter, ts)
)""")
    op.execute("""
CREATE TABLE wfdd_store.unknown_meters (
    meter text PRIMARY KEY,
    first_ts timestamptz NOT NULL,
    last_ts timestamptz NOT NULL
)""")
