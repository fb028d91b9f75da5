"""Events, the alarms that they have told of, and who has been sent them."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.events (
    event_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    happened_at timestamptz NOT NULL DEFAULT now(),
    kind text NOT NULL,
    site text NOT NULL,
    meter text,
    monitor text,
    diagnosis text NOT NULL,
    since timestamptz NOT NULL,
    message text NOT NULL
)""")
    op.execute("""
-- Alarms have no lasting id, so one that overlaps a row here, in the same family, is not news.
CREATE TABLE wfdd_store.announced (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    meter text,
    monitor text,
    family text NOT NULL,
    diagnosis text NOT NULL,
    since timestamptz NOT NULL,
    until timestamptz NOT NULL,
    is_open boolean NOT NULL
)""")
    op.execute("CREATE INDEX ON wfdd_store.announced (coalesce(monitor, meter))")
    op.execute("""
CREATE TABLE wfdd_store.subscribers (
    subscriber text PRIMARY KEY,
    delivered_through bigint NOT NULL,
    seen_at timestamptz NOT NULL DEFAULT now()
)""")
