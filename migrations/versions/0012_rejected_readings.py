"""The table of rows that the inbox could not store gets a name that says so."""

from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.execute("""
-- Writers come to the table by way of these two. Locked in that order, they wait instead of deadlocking.
DO $$
BEGIN
    IF to_regclass('wfdd.inbox') IS NOT NULL THEN
        LOCK wfdd.inbox;
        LOCK wfdd.readings IN SHARE ROW EXCLUSIVE MODE;
    END IF;
END $$""")
    op.execute("ALTER TABLE wfdd_store.unstored RENAME TO rejected_readings")
    op.execute("ALTER INDEX wfdd_store.unstored_ts_idx RENAME TO rejected_readings_ts_idx")
    op.execute(
        "ALTER TABLE wfdd_store.rejected_readings ADD CHECK (reason IN ('no_meter', 'no_time', 'conflicting_value'))"
    )
