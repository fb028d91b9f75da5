"""A use that happens to equal an error code now counts, so the readings that were taken for one are cleaned again."""

from alembic import op

revision = "0031"
down_revision = "0030"


def upgrade() -> None:
    op.execute("""
INSERT INTO wfdd_store.changes (meter, first_ts, last_ts)
SELECT meter, min(ts), max(ts) FROM wfdd_store.set_aside WHERE reason = 'error_code' AND value < 1e6 GROUP BY meter""")
