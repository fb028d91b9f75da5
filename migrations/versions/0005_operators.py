"""What operators tell wfdd: calendars, scale corrections, reviews and labels."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.calendar (
    entry_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL REFERENCES wfdd_store.sites,
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,  -- NULL for the whole site
    kind text NOT NULL,
    first_day date NOT NULL,  -- either may be infinite
    last_day date NOT NULL,
    weekdays integer[] NOT NULL,
    from_hour integer NOT NULL,
    to_hour integer NOT NULL,
    volume float8,
    note text
)""")
    op.execute("CREATE INDEX ON wfdd_store.calendar (site)")
    op.execute("""
CREATE TABLE wfdd_store.scale_corrections (
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,
    from_ts timestamptz,
    scale float8 NOT NULL,
    PRIMARY KEY (meter, from_ts)
)""")
    op.execute("""
-- Alarms are recomputed and have no lasting id, so a review belongs to whichever alarm overlaps its days.
CREATE TABLE wfdd_store.reviews (
    review_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    meter text NOT NULL REFERENCES wfdd_store.meters ON DELETE CASCADE,
    first_day date NOT NULL,
    alarm_last_day date NOT NULL,
    last_day date NOT NULL,  -- the last on which the fault may show without contradicting the review
    diagnosis text NOT NULL,
    worst_day float8,  -- the largest daily excess by then; accepting a level does not accept twice that
    action text NOT NULL,
    note text,
    reviewer text NOT NULL,
    reviewed_at timestamptz NOT NULL DEFAULT now()
)""")
    op.execute("CREATE INDEX ON wfdd_store.reviews (meter, first_day)")
    op.execute("""
CREATE TABLE wfdd_store.labels (
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,
    day date,
    diagnosis text NOT NULL,
    PRIMARY KEY (meter, day)
)""")
