"""Each recipient has its own progress, and what cannot be delivered is set aside."""

from alembic import op

revision = "0032"
down_revision = "0031"


def upgrade() -> None:
    op.execute("""
ALTER TABLE wfdd_store.subscribers
    ADD recipient text,
    ADD site text REFERENCES wfdd_store.sites ON UPDATE CASCADE ON DELETE CASCADE,
    ADD failures integer NOT NULL DEFAULT 0,
    ADD error text,
    ADD told_unscored integer NOT NULL DEFAULT 0""")
    op.execute("""
CREATE TABLE wfdd_store.undelivered (
    subscriber text NOT NULL REFERENCES wfdd_store.subscribers ON DELETE CASCADE,
    event_id bigint NOT NULL REFERENCES wfdd_store.events ON DELETE CASCADE,
    reason text NOT NULL,
    set_aside_at timestamptz NOT NULL DEFAULT now(),
    is_due boolean NOT NULL DEFAULT false,
    PRIMARY KEY (subscriber, event_id)
)""")
