"""Models were pickles, which are never read again. Each is refitted from its training data when it is next needed."""

from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.execute("ALTER TABLE wfdd_store.models ALTER model DROP NOT NULL")
    op.execute("UPDATE wfdd_store.models SET model = NULL")
