"""Each meter's pace and delay, more reasons to set a reading aside, and balances that outlast a sub-meter's fault."""

from alembic import op

revision = "0035"
down_revision = "0034"


def upgrade() -> None:
    op.execute("""
-- In the order in which writers come to rejected_readings, so that they wait instead of deadlocking.
DO $$
BEGIN
    IF to_regclass('wfdd.text_inbox') IS NOT NULL THEN
        LOCK wfdd.text_inbox;
    END IF;
    IF to_regclass('wfdd.inbox') IS NOT NULL THEN
        LOCK wfdd.inbox;
        LOCK wfdd.readings IN SHARE ROW EXCLUSIVE MODE;
    END IF;
END $$""")
    op.execute("ALTER TABLE wfdd_store.rejected_readings ADD received_at timestamptz")
    op.execute("ALTER TABLE wfdd_store.rejected_readings ALTER received_at SET DEFAULT now()")
    op.execute("CREATE INDEX ON wfdd_store.rejected_readings (left(meter, 200)) WHERE reason <> 'conflicting_value'")
    op.execute("ALTER TABLE wfdd_store.meters ADD delivery_delay interval")
    op.execute("ALTER TABLE wfdd_store.hourly ADD pace smallint")
    op.execute("""
ALTER TABLE wfdd_store.reading_facts ADD usual_lull interval, ADD waits interval[] NOT NULL DEFAULT '{}',
    ADD last_arrival date, ADD usual_wait interval""")
    op.execute("UPDATE wfdd_store.reading_facts SET usual_lull = reading_step")
    op.execute("""
ALTER TABLE wfdd_store.set_aside DROP CONSTRAINT set_aside_reason_check, ADD CHECK (reason IN (
    'not_a_number', 'implausible_time', 'negative', 'error_code', 'glitch', 'register_reset', 'above_max_flow',
    'before_retention', 'jump', 'duplicate', 'mixed_series', 'counts_down', 'off_course', 'shifted', 'stale'))""")
    op.execute("""
ALTER TABLE wfdd_store.lasting_days DROP CONSTRAINT lasting_days_family_check,
    ADD CHECK (family IN ('standing', 'balance', 'shortfall'))""")
    op.execute("""
ALTER TABLE wfdd_store.alarms DROP CONSTRAINT alarms_family_check,
    ADD CHECK (family IN ('use', 'metering', 'scale', 'standing', 'balance', 'shortfall', 'limit', 'episode'))""")
    op.execute("""
ALTER TABLE wfdd_store.links DROP CONSTRAINT links_link_check,
    ADD CHECK (link IN ('outage', 'closure', 'behind', 'idle'))""")
    op.execute("""
CREATE TABLE wfdd_store.balance_margins (
    meter text NOT NULL REFERENCES wfdd_store.meters ON UPDATE CASCADE ON DELETE CASCADE,
    day date NOT NULL,
    margin float8 NOT NULL,
    PRIMARY KEY (meter, day))""")

    op.execute("DELETE FROM wfdd_store.kept_days")  # they lack the pace
    op.execute("""
UPDATE wfdd_store.work_queue SET clean_from = '-infinity'
WHERE meter IN (SELECT meter FROM wfdd_store.meters WHERE kind <> 'gauge')""")
    # No method has this version, so setup() has the meters rescored as after a new one, which tells no old news.
    op.execute("UPDATE wfdd_store.alarm_state SET scored_by = split_part(scored_by, '/', 1) || '/0'")
