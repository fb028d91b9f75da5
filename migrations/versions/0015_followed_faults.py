"""Faults that a method follows one by one, in place of leaks' tails, and each site's smallest loss worth telling."""

from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.fault_days (
    meter text NOT NULL REFERENCES wfdd_store.meters ON DELETE CASCADE,
    opened_on date NOT NULL,
    found_on date NOT NULL,
    day date NOT NULL,
    volume float8 NOT NULL CHECK (volume >= 0),
    hours integer NOT NULL,
    diagnosis text NOT NULL CHECK (diagnosis IN ('routine', 'non_routine', 'excess_usage', 'continuous_flow')),
    cause text NOT NULL,
    flow float8 NOT NULL,
    from_hour integer,
    to_hour integer,
    is_sure boolean NOT NULL,
    PRIMARY KEY (meter, opened_on, found_on, day)
)""")
    # Only version 1 of the default method had tails, and its meters are rescored.
    op.execute("DROP TABLE wfdd_store.leak_tails")
    op.execute("ALTER TABLE wfdd_store.scores DROP quiet_flow, DROP usual_quiet_flow, ADD cause text")
    op.execute("ALTER TABLE wfdd_store.alarm_state ADD running_faults date[] NOT NULL DEFAULT '{}'")
    op.execute("ALTER TABLE wfdd_store.announced ADD opened_on date")
    op.execute("ALTER TABLE wfdd_store.reviews ADD other_faults date[] NOT NULL DEFAULT '{}'")
    op.execute("ALTER TABLE wfdd_store.sites ADD smallest_loss float8 NOT NULL DEFAULT 0.1")
