"""A meter may have a purpose, and the smallest loss follows each meter's size unless its site sets one."""

from alembic import op

revision = "0034"
down_revision = "0033"


def upgrade() -> None:
    op.execute("ALTER TABLE wfdd_store.meters ADD purpose text CHECK (purpose IN ('heating', 'cooling', 'irrigation'))")
    op.execute("ALTER TABLE wfdd_store.alarms ADD usual_use float8")  # setup() goes on to fill it in
    op.execute("ALTER TABLE wfdd_store.sites ALTER smallest_loss DROP NOT NULL, ALTER smallest_loss DROP DEFAULT")
    op.execute("UPDATE wfdd_store.sites SET smallest_loss = NULL WHERE smallest_loss = 0.1")
