"""Hourly flows, and the aggregate of daily features."""

from alembic import op

revision = "0003"
down_revision = "0002"

PERIODS = ("night", "early_morning", "morning", "midday", "afternoon", "evening", "late_evening")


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
    op.execute("CALL wfdd_internal.make_hypertable('wfdd_store.hourly', 'day', '91 days')")
    period_flows = ",\n".join(
        f"        sum(volume) FILTER (WHERE period = {number})\n"
        f"            / nullif(sum(known_hours) FILTER (WHERE period = {number}), 0) AS {name}_flow"
        for number, name in enumerate(PERIODS, start=1)
    )
    op.execute(f"""
CALL wfdd_internal.make_daily_aggregate('wfdd_store.daily', $select$
    SELECT meter, %s AS day,
        sum(volume + gap_volume) AS volume,
        sum(known_hours) AS known_hours,
        sum(volume) / nullif(sum(known_hours), 0) AS daily_flow,
        max(volume / nullif(known_hours, 0)) FILTER (WHERE period IS NOT NULL AND known_hours >= 0.25) AS max_flow,
{period_flows}
    FROM wfdd_store.hourly
    GROUP BY 1, 2
$select$)""")
