"""Monitors: their settings, aligned samples, scores and state, and their place in the model registry."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.monitors (
    monitor text PRIMARY KEY,
    site text NOT NULL REFERENCES wfdd_store.sites,
    meters text[] NOT NULL,
    step interval,  -- NULL for a method that judges periods of the day
    method text NOT NULL,
    options jsonb NOT NULL,
    min_samples integer NOT NULL,
    align_from timestamptz DEFAULT '-infinity',  -- work to do; NULL when there is none
    score_from timestamptz,
    due_at timestamptz,  -- when the sample in progress ends
    open_episode timestamptz,
    error text,
    failed_at timestamptz
)""")
    op.execute("""
CREATE TABLE wfdd_store.samples (
    monitor text REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    ts timestamptz,
    until timestamptz NOT NULL,
    period smallint NOT NULL,
    is_empty boolean NOT NULL,
    inputs bytea NOT NULL,  -- a big-endian float8 for each meter; NaN where unknown
    PRIMARY KEY (monitor, ts)
)""")
    op.execute("""
CREATE TABLE wfdd_store.sample_scores (
    monitor text REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    ts timestamptz,
    until timestamptz NOT NULL,
    episode_start timestamptz,  -- on the row of an alarmed sample's worst statistic, and no other
    model_id bigint NOT NULL,
    value float8,
    control_limit float8,
    is_alarm boolean NOT NULL,
    statistic text,
    top_meter text,
    unjudged text,
    parts float8[],
    levels text[],
    PRIMARY KEY (monitor, ts, statistic)
)""")
    op.execute("CREATE INDEX ON wfdd_store.sample_scores (monitor, episode_start) WHERE episode_start IS NOT NULL")
    op.execute("""
-- A method's state before the sample at ts, from which scoring can resume.
CREATE TABLE wfdd_store.checkpoints (
    monitor text REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    ts timestamptz,
    state bytea NOT NULL,  -- NumPy's .npz
    PRIMARY KEY (monitor, ts)
)""")
    op.execute("""
CREATE TABLE wfdd_store.episode_reviews (
    review_id bigint PRIMARY KEY DEFAULT nextval('wfdd_store.reviews_review_id_seq'),
    monitor text NOT NULL REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    started_at timestamptz NOT NULL,
    seen_until timestamptz NOT NULL,
    action text NOT NULL,
    note text,
    reviewer text NOT NULL,
    reviewed_at timestamptz NOT NULL DEFAULT now()
)""")
    op.execute("CREATE INDEX ON wfdd_store.episode_reviews (monitor, started_at)")
    op.execute("""
ALTER TABLE wfdd_store.models
    ADD FOREIGN KEY (monitor) REFERENCES wfdd_store.monitors ON DELETE CASCADE""")
