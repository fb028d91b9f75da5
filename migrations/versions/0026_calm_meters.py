"""Which meters' new readings can be cleaned with few of their earlier ones, and an index for digests."""

from alembic import op

revision = "0026"
down_revision = "0025"


def upgrade() -> None:
    op.execute("ALTER TABLE wfdd_store.reading_facts ADD is_calm boolean NOT NULL DEFAULT false")
    # Each site's digest sums its repairs, and events are never pruned.
    op.execute("CREATE INDEX ON wfdd_store.events (site, happened_at) WHERE kind = 'repaired'")
