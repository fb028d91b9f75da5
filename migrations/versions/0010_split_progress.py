"""A meter's progress becomes three tables: its work to do, facts about its readings, and the state of its alarms."""

from alembic import op

revision = "0010"
down_revision = "0009"

WORK = "meter, clean_from, score_from, labels_changed, stale_from, flows_version, error, failed_at"
FACTS = """meter, raw_from, first_day, first_reading, last_reading, known_until, first_hour, known_hours, reading_step,
    coarse_steps"""
STATE = "meter, judged_through, silent_through, use_streak, metering_streak, untrained_state, untrained_detail"


def upgrade() -> None:
    op.execute("LOCK wfdd_store.progress")  # so that nothing changes between the copies and the drop
    op.execute("""
CREATE TABLE wfdd_store.work_queue (
    meter text PRIMARY KEY REFERENCES wfdd_store.meters ON DELETE CASCADE,
    clean_from timestamptz,
    score_from date,
    labels_changed boolean NOT NULL DEFAULT false,
    stale_from date DEFAULT '-infinity',
    flows_version bigint NOT NULL DEFAULT 0,
    error text,
    failed_at timestamptz
)""")
    op.execute("""
CREATE TABLE wfdd_store.reading_facts (
    meter text PRIMARY KEY REFERENCES wfdd_store.meters ON DELETE CASCADE,
    raw_from timestamptz,
    first_day date,
    first_reading timestamptz,
    last_reading timestamptz,
    known_until timestamptz,
    first_hour timestamptz,
    known_hours float8 NOT NULL DEFAULT 0,
    reading_step interval,
    coarse_steps boolean NOT NULL DEFAULT false
)""")
    op.execute("""
CREATE TABLE wfdd_store.alarm_state (
    meter text PRIMARY KEY REFERENCES wfdd_store.meters ON DELETE CASCADE,
    judged_through date,
    silent_through date,
    use_streak date,
    metering_streak date,
    untrained_state text,
    untrained_detail text
)""")
    for table, columns in (("work_queue", WORK), ("reading_facts", FACTS), ("alarm_state", STATE)):
        op.execute(f"INSERT INTO wfdd_store.{table} ({columns}) SELECT {columns} FROM wfdd_store.progress")
    op.execute("DROP TABLE wfdd_store.progress")
