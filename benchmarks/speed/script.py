"""The user's alternative: pull readings out, judge them with pandas and scikit-learn, and write the results back.

python -m benchmarks.speed.script DSN MODEL_FOLDER [--jobs N] [--tuned]

It stores the same hours, days and scores as wfdd, and judges by the same published method, whose formulas it borrows.
With --tuned it also borrows wfdd's quicker cross-validation and model files.

It does less. It knows only registers in litres, and neither glitches nor late readings. It finds no base flows, so it
reads no earlier days, and it keeps no incidents or events. Those take over a third of wfdd's time on a new day.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
import psycopg

from wfdd_db.maths.alarms.streaks import OpenStreaks, streak_starts
from wfdd_db.maths.days.calendars import calendar_for
from wfdd_db.maths.days.features import DEFAULT_PERIODS, FEATURES, Days, features_of, period_of_hour
from wfdd_db.maths.detection import method_named, pca
from wfdd_db.maths.detection.judging import judge
from wfdd_db.maths.detection.method import Model, Scores, self_training_days
from wfdd_db.maths.models.encoding import decode_model, encode_model
from wfdd_db.maths.stats import svm

ZONE = "Europe/Dublin"
PCA = method_named("pca")
METERS_AT_ONCE = 50  # of a backfill, to bound its memory
FIGURES = (
    "diagnosis",
    "symptom",
    "pauses",
    "t2",
    "t2_limit",
    "q",
    "q_limit",
    "expected_volume",
    "excess_volume",
    "leak_volume",
)
SCHEMA = f"""
    CREATE SCHEMA script;
    CREATE TABLE script.hourly (LIKE wfdd_store.hourly INCLUDING INDEXES);
    CREATE TABLE script.daily (meter text, day date, volume float8, coverage float8,
        {", ".join(f"{name} float8" for name in FEATURES)}, PRIMARY KEY (meter, day));
    CREATE TABLE script.scores (LIKE wfdd_store.scores INCLUDING INDEXES);
    CREATE TABLE script.progress (meter text PRIMARY KEY, through timestamptz, use_streak date, metering_streak date);
    INSERT INTO script.progress SELECT meter FROM wfdd.meters;
"""
Connection = psycopg.Connection[Any]


def pull(db: Connection, query: str, parameters: list[Any]) -> Any:
    text = BytesIO()
    with db.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)", parameters) as copy:
        for block in copy:
            text.write(block)
    text.seek(0)
    return pd.read_csv(text, dtype={"meter": "category"})


def push(db: Connection, table: str, frame: Any) -> None:
    with db.cursor().copy(f"COPY script.{table} ({', '.join(frame.columns)}) FROM STDIN (FORMAT csv)") as copy:
        copy.write(frame.to_csv(header=False, index=False))


def hourly_flows(readings: Any) -> Any:
    readings = readings.sort_values(["meter", "second"])
    steps = readings.groupby("meter", observed=True)[["second", "value"]].diff()
    spans = pd.DataFrame(
        {
            "meter": readings.meter,
            "start": readings.second - steps.second,
            "seconds": steps.second,
            "volume": steps.value / 1000,
        }
    ).dropna()
    # A gap's total is spread over its quarters of an hour, which count as unmeasured.
    spans = spans.loc[spans.index.repeat(spans.seconds // 900)]
    start, share = spans.start + 900 * spans.groupby(level=0).cumcount(), spans.volume * 900 / spans.seconds
    measured = spans.seconds <= 3600
    quarters = {
        "meter": spans.meter,
        "ts": (start // 3600 * 3600).astype(int),
        "volume": share * measured,
        "known_hours": measured / 4,
        "gap_volume": share * ~measured,
    }
    hourly = pd.DataFrame(quarters).groupby(["meter", "ts"], observed=True).sum().reset_index()
    instants, position = np.unique(hourly.ts, return_inverse=True)
    local = pd.to_datetime(instants, unit="s", utc=True).tz_convert(ZONE)
    return hourly.assign(
        ts=local.astype(str)[position],
        day=local.strftime("%Y-%m-%d")[position],
        hour=local.hour[position],
        period=period_of_hour(DEFAULT_PERIODS)[local.hour][position] + 1,
    )


def daily_features(hourly: Any) -> Any:
    days = hourly.assign(flow=hourly.volume / hourly.known_hours).groupby(["meter", "day"], observed=True)
    sums = days[["volume", "gap_volume", "known_hours"]].sum()
    periods = hourly.groupby(["meter", "day", "period"], observed=True)[["volume", "known_hours"]].sum()
    daily = (periods.volume / periods.known_hours).unstack().set_axis(FEATURES[2:], axis=1)
    return daily.assign(
        volume=sums.volume + sums.gap_volume,
        coverage=sums.known_hours / days.size(),
        daily_flow=sums.volume / sums.known_hours,
        max_flow=days.flow.max(),
    ).reset_index()


def as_days(daily: Any, hourly: Any) -> Days:
    dates = daily.day.to_numpy().astype("datetime64[D]")
    clock = hourly.groupby(["meter", "day", "hour"], observed=True)[["volume", "known_hours"]].sum()
    return Days(
        **vars(calendar_for(dates)),
        date=dates,
        coverage=daily.coverage.to_numpy(),
        features=daily[list(FEATURES)].to_numpy(np.float32).astype(float),
        hourly=(clock.volume / clock.known_hours).unstack().to_numpy(),
        pace=np.zeros(len(dates), int),
        label=np.full(len(dates), "", object),
    )


def train(days: Days, tuned: bool) -> Model:
    if tuned:
        return pca.fit(days).model
    from sklearn import config_context
    from sklearn.model_selection import cross_val_predict

    detector, examples = pca.fit_detector(days)
    rows = pca.svm_input(detector.model["pca"], features_of(examples.hourly))
    classes, folds = svm.classes_and_folds(examples.label, examples.source)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        machines = map(svm.untrained_machine, svm.CANDIDATES)
        best = max(machines, key=lambda machine: (cross_val_predict(machine, rows, classes, cv=folds) == classes).sum())
        return detector.model | {"machine": best.fit(rows, classes)}


def save_model(model: Model, path: Path, tuned: bool) -> None:
    if tuned:
        path.write_bytes(encode_model(model))
    else:
        joblib.dump(model, path)


def model_for(path: Path, days: Days, tuned: bool) -> Model:
    if path.exists():
        model = decode_model(path.read_bytes()) if tuned else joblib.load(path)
    else:
        model = train(self_training_days(days, PCA), tuned)
        save_model(model, path, tuned)
    return model if tuned else model | {"svm": svm.as_arrays(model["machine"])}


def update(dsn: str, folder: Path, tuned: bool, meters: list[str]) -> None:
    with psycopg.connect(dsn) as db:
        progress = {
            row[0]: row[1:] for row in db.execute("SELECT * FROM script.progress WHERE meter = ANY (%s)", [meters])
        }
        readings = pull(
            db,
            """
            SELECT meter, date_part('epoch', ts) AS second, value FROM wfdd.readings
            WHERE meter BETWEEN %s AND %s AND ts >= %s
            """,
            [meters[0], meters[-1], progress[meters[0]][0] or "-infinity"],
        )
        hourly = hourly_flows(readings)
        daily = daily_features(hourly)
        everyone, scored, streaks, states = as_days(daily, hourly), [], [], []
        for meter, rows in daily.groupby("meter", observed=True).indices.items():
            days = everyone[rows]
            scores = judge(days, PCA, model_for(folder / meter, days, tuned), Scores.routine(0))
            before = OpenStreaks(*(np.datetime64(day, "D") for day in progress[meter][1:]))
            starts, after = streak_starts(days.date, scores.diagnosis, scores.pauses, before)
            scored.append(scores)
            streaks.append(starts)
            states.append((meter, after.use.item(), after.metering.item()))

        results = daily[["meter", "day"]].assign(
            streak_start=np.concatenate(streaks),
            **{name: np.concatenate([getattr(scores, name) for scores in scored]) for name in FIGURES},
            **{
                name: [f"{{{str(row)[1:-1]}}}" for scores in scored for row in getattr(scores, name).tolist()]
                for name in ("t2_parts", "q_parts")
            },
        )
        for table, frame in (("hourly", hourly), ("daily", daily), ("scores", results)):
            push(db, table, frame)
        db.execute(
            """
            UPDATE script.progress p SET through = to_timestamp(%s), use_streak = s.use, metering_streak = s.metering
            FROM unnest(%s::text[], %s::date[], %s::date[]) s (meter, use, metering) WHERE p.meter = s.meter
            """,
            [float(readings.second.max()), *map(list, zip(*states, strict=True))],
        )


def main(dsn: str, folder: Path, jobs: int, tuned: bool) -> None:
    with psycopg.connect(dsn) as db:
        progress = db.execute("SELECT meter, through FROM script.progress ORDER BY meter").fetchall()
    size = METERS_AT_ONCE if progress[0][1] is None else len(progress)
    size = min(size, -(-len(progress) // jobs))
    parts = [[meter for meter, _ in progress[first : first + size]] for first in range(0, len(progress), size)]
    if jobs == 1:
        list(map(partial(update, dsn, folder, tuned), parts))
        return
    with ProcessPoolExecutor(jobs) as pool:
        list(pool.map(partial(update, dsn, folder, tuned), parts))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dsn")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--tuned", action="store_true")
    main(**vars(parser.parse_args()))
