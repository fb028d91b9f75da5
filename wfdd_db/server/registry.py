"""Storing and loading models. Loading a joblib file runs code, so nothing else may write one."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cache
from importlib.metadata import version
from io import BytesIO
from typing import Any

import joblib
import numpy as np

from wfdd_db import __version__
from wfdd_db.maths.days import Days
from wfdd_db.maths.diagnoses import DIAGNOSES
from wfdd_db.maths.methods.base import Fitted, Model
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one


@dataclass(frozen=True)
class Deployed:
    model_id: int
    method: str
    chosen: bool
    fingerprint: str
    from_day: np.datetime64
    to_day: np.datetime64
    days: int

    def load(self) -> Model:
        row = query_one("SELECT joblib FROM wfdd_store.models WHERE model_id = $id::bigint", id=self.model_id)
        return joblib.load(BytesIO(row["joblib"]))


def deployed_model(meter: str) -> Deployed | None:
    rows = query(
        f"""
        SELECT m.model_id, m.method, d.chosen, m.fingerprint, m.days,
            m.from_day - {EPOCH_DAY} AS from_day, m.to_day - {EPOCH_DAY} AS to_day
        FROM wfdd_store.deployed d JOIN wfdd_store.models m USING (model_id) WHERE d.meter = $meter::text
        """,
        meter=meter,
    )
    if not rows:
        return None
    return Deployed(from_day=as_day(rows[0].pop("from_day")), to_day=as_day(rows[0].pop("to_day")), **rows[0])


def fingerprint(method: str, days: Days) -> str:
    parts = (days.date, np.nan_to_num(days.features, nan=-1), days.idle, days.declared)
    return hashlib.sha256(method.encode() + b"".join(part.tobytes() for part in parts)).hexdigest()


def register(meter: str, method: str, days: Days, fitted: Fitted, chosen: bool) -> int:
    """Store a model as the meter's next version, and deploy it."""
    model_file, days_file = BytesIO(), BytesIO()
    joblib.dump(fitted.model, model_file)
    plain: dict[str, Any] = {field.name: getattr(days, field.name) for field in fields(days)} | {
        "label": days.label.astype(str)
    }
    np.savez(days_file, **plain)
    outliers = fitted.outliers
    cutoffs = (
        {"score_cutoff": outliers.score_cutoff, "orthogonal_cutoff": outliers.orthogonal_cutoff} if outliers else {}
    )
    model_id: int = query_one(
        """
        WITH stored AS (
            INSERT INTO wfdd_store.models (meter, version, method, self_trained, from_day, to_day, days, fingerprint,
                summary, libraries, training_days, joblib)
            SELECT $meter::text, coalesce(max(version), 0) + 1, $method::text, NOT $chosen::bool, $first::date,
                $last::date, $days::int, $fingerprint::text, $summary::jsonb, $libraries::jsonb,
                $training_days::bytea, $joblib::bytea
            FROM wfdd_store.models WHERE meter = $meter::text
            RETURNING model_id)
        INSERT INTO wfdd_store.deployments (meter, model_id, chosen)
        SELECT $meter::text, model_id, $chosen::bool FROM stored RETURNING model_id
        """,
        meter=meter,
        method=method,
        chosen=chosen,
        first=days.date[0],
        last=days.date[-1],
        days=len(days),
        fingerprint=fingerprint(method, days),
        summary=json.dumps(fitted.summary | cutoffs),
        libraries=_library_versions(),
        training_days=days_file.getvalue(),
        joblib=model_file.getvalue(),
    )["model_id"]
    _store_evidence(model_id, fitted)
    return model_id


def _store_evidence(model_id: int, fitted: Fitted) -> None:
    if fitted.outliers:
        query(
            """
            INSERT INTO wfdd_store.outlier_maps
            SELECT $id::bigint, * FROM unnest($day::date[], $score::float8[], $orthogonal::float8[], $dropped::bool[])
            """,
            id=model_id,
            day=fitted.dates,
            score=fitted.outliers.score_distance,
            orthogonal=fitted.outliers.orthogonal_distance,
            dropped=fitted.outliers.bends_model,
        )
    if fitted.confusion is not None:
        query(
            """
            INSERT INTO wfdd_store.confusions
            SELECT $id::bigint, * FROM unnest($actual::text[], $predicted::text[], $examples::int[])
            """,
            id=model_id,
            actual=np.repeat(DIAGNOSES, len(DIAGNOSES)),
            predicted=np.tile(DIAGNOSES, len(DIAGNOSES)),
            examples=fitted.confusion.ravel(),
        )


@cache
def _library_versions() -> str:
    return json.dumps({name: version(name) for name in ("joblib", "numpy", "scikit-learn")} | {"wfdd": __version__})
