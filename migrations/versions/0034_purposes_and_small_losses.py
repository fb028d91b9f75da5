"""A meter may have a purpose."""

from alembic import op

revision = "0034"
down_revision = "0033"


def upgrade() -> None:
    op.execute("ALTER TABLE wfdd_store.meters ADD purpose text CHECK (purpose IN ('heating', 'cooling', 'irrigation'))")
