"""A source is followed span by span, so that late rows are found, and it no longer overwrites a correction."""

from alembic import op

revision = "0029"
down_revision = "0028"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.source_spans (
    source text NOT NULL REFERENCES wfdd_store.sources ON DELETE CASCADE,
    after float8 NOT NULL DEFAULT '-Infinity',
    through float8 NOT NULL DEFAULT 'Infinity',
    checksums bigint[],
    tried_at timestamptz,
    changed_at timestamptz,
    PRIMARY KEY (source, after)
)""")
    # From where the source would have resumed. Reading further back would undo corrections, which were not recorded.
    op.execute("""
INSERT INTO wfdd_store.source_spans (source, after)
SELECT source, coalesce(
    resume_after, newest - date_part('epoch', overlap) * CASE WHEN newest < 1e11 THEN 1 ELSE 1000 END, '-Infinity')
FROM wfdd_store.sources""")
    op.execute("ALTER TABLE wfdd_store.sources DROP resume_after, ADD reading_after float8, ADD time_zone text")
    op.execute("""
CREATE TABLE wfdd_store.corrections (meter text NOT NULL, ts timestamptz NOT NULL, PRIMARY KEY (meter, ts))""")
