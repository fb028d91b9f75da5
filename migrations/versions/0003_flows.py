"""Hourly flows."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.hourly (
    meter text NOT NULL,
    day date NOT NULL,
    hour smallint NOT NULL,
    period smallint,  -- 1 to 7; NULL where the readings are too far apart to tell periods
    ts timestamptz NOT NULL,
    volume float8 NOT NULL,
    known_hours float8 NOT NULL,
    gap_volume float8 NOT NULL,
    PRIMARY KEY (meter, day, ts)
)""")
