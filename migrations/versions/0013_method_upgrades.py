"""What rescoring a meter by a new version of its method needs, so that it happens by itself and quietly."""

from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.execute("ALTER TABLE wfdd_store.alarm_state ADD scored_by text")
    op.execute("""
UPDATE wfdd_store.alarm_state a SET scored_by = coalesce(
    (SELECT method FROM wfdd_store.deployments d JOIN wfdd_store.models USING (model_id)
     WHERE d.subject = a.meter ORDER BY position DESC LIMIT 1),
    m.method) || '/1'
FROM wfdd_store.meters m WHERE m.meter = a.meter AND a.judged_through IS NOT NULL""")
    op.execute("""
CREATE TABLE wfdd_store.method_upgrades (
    meter text PRIMARY KEY REFERENCES wfdd_store.meters ON DELETE CASCADE,
    seen_until timestamptz NOT NULL,
    is_rescored boolean NOT NULL DEFAULT false
)""")
    op.execute("ALTER TABLE wfdd_store.announced ADD adopted_until timestamptz")
