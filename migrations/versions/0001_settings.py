"""Sites and meters."""

from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.sites (
    site text PRIMARY KEY,
    time_zone text NOT NULL,
    min_fault_days integer NOT NULL,
    period_starts integer[] NOT NULL,
    weekend_days integer[] NOT NULL,
    country text,
    tariff float8,
    energy_tariff float8,
    currency text
)""")
    op.execute("""
CREATE TABLE wfdd_store.meters (
    meter text PRIMARY KEY,
    site text NOT NULL REFERENCES wfdd_store.sites,
    kind text NOT NULL,
    unit text,
    scale float8 NOT NULL,
    reading_interval interval,
    stamp text NOT NULL,
    on_change boolean NOT NULL,
    wraps_at float8,
    max_flow float8,
    method text NOT NULL,
    expected_until timestamptz
)""")
    op.execute("CREATE INDEX ON wfdd_store.meters (site)")
