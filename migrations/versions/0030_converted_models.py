"""Every monitor has all of its options, and every model is stored.

`wfdd.setup()` has just stored the models that it converted: see `wfdd_db/server/platform/first_models.py`.
"""

from alembic import op

revision = "0030"
down_revision = "0029"


def upgrade() -> None:
    op.execute("""
UPDATE wfdd_store.monitors SET options = jsonb_build_object('trains_itself', false)
    || CASE WHEN step IS NULL THEN '{}' ELSE jsonb_build_object('baseline', 'fixed', 'join_samples', 0) END
    || CASE WHEN method IN ('pca', 'control_chart') THEN jsonb_build_object('limits', 'published') ELSE '{}' END
    || options""")
    # Those that are left are of a method's earlier version, and are fitted anew before any use.
    op.execute("UPDATE wfdd_store.models SET model = '' WHERE model IS NULL")
    op.execute("ALTER TABLE wfdd_store.models ALTER model SET NOT NULL")
