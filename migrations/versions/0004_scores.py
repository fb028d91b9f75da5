"""The model registry, daily scores, and each meter's progress through the pipeline."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.models (
    model_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,
    monitor text CHECK ((monitor IS NULL) <> (meter IS NULL)),
    subject text NOT NULL GENERATED ALWAYS AS (coalesce(meter, monitor)) STORED,  -- the two never share a name
    version integer NOT NULL,
    method text NOT NULL,
    self_trained boolean NOT NULL,
    trained_at timestamptz NOT NULL DEFAULT now(),
    from_day date NOT NULL,
    to_day date NOT NULL,
    examples integer NOT NULL,  -- days, or a monitor's samples
    fingerprint text,  -- of the training days, to tell when late data has changed them
    summary jsonb NOT NULL,
    libraries jsonb NOT NULL,
    training_data bytea NOT NULL,  -- NumPy's .npz, which any later library can refit from
    model bytea NOT NULL,  -- a pickle of plain arrays and scikit-learn objects
    UNIQUE (subject, version)
)""")
    op.execute("ALTER TABLE wfdd_store.models ALTER model SET STORAGE EXTERNAL")  # every run reads it
    op.execute("CREATE INDEX ON wfdd_store.models (meter)")
    op.execute("""
CREATE TABLE wfdd_store.outlier_maps (
    model_id bigint REFERENCES wfdd_store.models ON DELETE CASCADE,
    day date,
    score_distance float8 NOT NULL,
    orthogonal_distance float8 NOT NULL,
    dropped boolean NOT NULL,
    PRIMARY KEY (model_id, day)
)""")
    op.execute("""
CREATE TABLE wfdd_store.confusions (
    model_id bigint REFERENCES wfdd_store.models ON DELETE CASCADE,
    actual text,
    predicted text,
    examples integer NOT NULL,
    PRIMARY KEY (model_id, actual, predicted)
)""")
    op.execute("""
-- A stack for each meter and monitor: the newest row is in force, and rolling back removes it.
CREATE TABLE wfdd_store.deployments (
    subject text NOT NULL,
    position bigint GENERATED ALWAYS AS IDENTITY,
    model_id bigint NOT NULL REFERENCES wfdd_store.models ON DELETE CASCADE,
    chosen boolean NOT NULL,  -- by a person, so self-training leaves it in place
    PRIMARY KEY (subject, position)
)""")
    op.execute("CREATE INDEX ON wfdd_store.deployments (model_id)")
    op.execute("""
CREATE TABLE wfdd_store.scores (
    meter text NOT NULL REFERENCES wfdd_store.meters ON DELETE CASCADE,
    day date NOT NULL,
    streak_start date,  -- NULL on a routine day
    model_id bigint,
    diagnosis text NOT NULL,
    symptom text,  -- of a metering error
    t2 float8,
    t2_limit float8,
    q float8,
    q_limit float8,
    expected_volume float8,
    excess_volume float8,
    leak_volume float8,
    quiet_flow float8,
    usual_quiet_flow float8,
    pauses boolean NOT NULL,  -- the day neither extends nor ends a streak about use
    t2_parts float8[],
    q_parts float8[],
    expected_hourly float8[],
    memory bytea,  -- big-endian float8s that the method reads when it scores later days
    PRIMARY KEY (meter, day)
)""")
    op.execute("CREATE INDEX ON wfdd_store.scores (meter, streak_start) WHERE streak_start IS NOT NULL")
    op.execute("""
-- The days after a streak on which its leak went on.
CREATE TABLE wfdd_store.leak_tails (
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,
    first_day date,  -- of the streak
    last_day date NOT NULL,
    volume float8 NOT NULL,
    still_flowing boolean NOT NULL,
    PRIMARY KEY (meter, first_day)
)""")
    op.execute("""
CREATE TABLE wfdd_store.early_warnings (
    meter text REFERENCES wfdd_store.meters ON DELETE CASCADE,
    kind text,
    day date NOT NULL,
    hour integer NOT NULL,
    flow float8 NOT NULL,
    expected_flow float8 NOT NULL,
    PRIMARY KEY (meter, kind)
)""")
    op.execute("""
CREATE TABLE wfdd_store.progress (
    meter text PRIMARY KEY REFERENCES wfdd_store.meters ON DELETE CASCADE,
    clean_from timestamptz,  -- work to do; NULL when there is none
    score_from date,
    labels_changed boolean NOT NULL DEFAULT false,
    stale_from date DEFAULT '-infinity',  -- the first day that the continuous aggregate may have wrong
    flows_version bigint NOT NULL DEFAULT 0,
    raw_from timestamptz,  -- earlier readings were dropped, so what came of them is never recomputed
    first_day date,
    first_reading timestamptz,
    last_reading timestamptz,
    known_until timestamptz,  -- where the cleaned readings end
    first_hour timestamptz,  -- of its flows; with the next, gives its coverage without reading them
    known_hours float8 NOT NULL DEFAULT 0,
    reading_step interval,
    coarse_steps boolean NOT NULL DEFAULT false,
    judged_through date,
    silent_through date,  -- a silence is this one date, however long it lasts
    use_streak date,  -- first days of the streaks that are still open
    metering_streak date,
    untrained_state text,
    untrained_detail text,
    error text,
    failed_at timestamptz
)""")
