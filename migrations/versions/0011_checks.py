"""Kinds and states take only the values that the code knows. A symptom stays open to new ones."""

from alembic import op

revision = "0011"
down_revision = "0010"

DIAGNOSES = "routine non_routine metering_error excess_usage continuous_flow"
ALLOWED = {
    ("meters", "kind"): "volume rate counter gauge",
    ("meters", "stamp"): "start end",
    ("set_aside", "reason"): """not_a_number implausible_time negative error_code glitch register_reset above_max_flow
        before_retention""",
    ("calendar", "kind"): "closure event expected_use",
    ("scores", "diagnosis"): DIAGNOSES,
    ("confusions", "actual"): DIAGNOSES,
    ("confusions", "predicted"): DIAGNOSES,
    ("alarm_state", "untrained_state"): "learning constant no_periods",
    ("early_warnings", "kind"): "night_flow burst",
    ("labels", "diagnosis"): DIAGNOSES,
    ("reviews", "diagnosis"): DIAGNOSES,
    ("reviews", "action"): "acknowledged resolved accepted relabelled",
    ("episode_reviews", "action"): "acknowledged resolved",
    ("announced", "family"): "use metering night_flow burst",
    ("events", "kind"): "opened changed ended warning",
}


def upgrade() -> None:
    for (table, column), values in ALLOWED.items():
        listed = ", ".join(f"'{value}'" for value in values.split())
        op.execute(f"ALTER TABLE wfdd_store.{table} ADD CHECK ({column} IN ({listed}))")
