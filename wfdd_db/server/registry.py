"""Storing and loading models. Loading a joblib file runs code, so nothing else may write one."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from io import BytesIO
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray

from wfdd_db import __version__
from wfdd_db.maths.methods.base import Model
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one

Arrays = dict[str, NDArray[Any]]
Fit = Callable[[str, Arrays], Model]  # a method's name and its training data

# A pickle is only sure to load, and to mean the same, in the versions that wrote it.
PICKLED_LIBRARIES = ("joblib", "numpy", "scikit-learn")


@dataclass(frozen=True)
class Entry:
    """What the registry says of a model. It belongs to a meter or to a monitor."""

    method: str
    chosen: bool
    from_day: date | np.datetime64
    to_day: date | np.datetime64
    examples: int
    summary: dict[str, Any]
    meter: str | None = None
    monitor: str | None = None
    fingerprint: str | None = None


@dataclass(frozen=True)
class Deployed:
    model_id: int
    method: str
    chosen: bool
    fingerprint: str | None
    from_day: np.datetime64
    to_day: np.datetime64
    examples: int
    is_loadable: bool

    def load(self, fit: Fit) -> Model:
        """A model from other libraries is fitted again. It keeps its id, so its scores stand."""
        if self.is_loadable:
            row = query_one("SELECT joblib FROM wfdd_store.models WHERE model_id = $id::bigint", id=self.model_id)
            return joblib.load(BytesIO(row["joblib"]))
        row = query_one("SELECT training_data FROM wfdd_store.models WHERE model_id = $id::bigint", id=self.model_id)
        model = fit(self.method, from_npz(row["training_data"]))
        query(
            """
            UPDATE wfdd_store.models SET joblib = $joblib::bytea, libraries = $libraries::jsonb
            WHERE model_id = $id::bigint
            """,
            id=self.model_id,
            joblib=_dump(model),
            libraries=json.dumps(library_versions() | {"wfdd": __version__}),
        )
        return model


def deployed_model(subject: str) -> Deployed | None:
    rows = query(
        f"""
        SELECT m.model_id, m.method, d.chosen, m.fingerprint, m.examples,
            m.libraries @> $libraries::jsonb AS is_loadable,
            m.from_day - {EPOCH_DAY} AS from_day, m.to_day - {EPOCH_DAY} AS to_day
        FROM wfdd_store.deployed d JOIN wfdd_store.models m USING (model_id) WHERE d.subject = $subject::text
        """,
        subject=subject,
        libraries=json.dumps(library_versions()),
    )
    if not rows:
        return None
    return Deployed(from_day=as_day(rows[0].pop("from_day")), to_day=as_day(rows[0].pop("to_day")), **rows[0])


def register(entry: Entry, model: Model, training_data: Arrays) -> int:
    """Store a model as its subject's next version, and deploy it."""
    return query_one(
        """
        WITH stored AS (
            INSERT INTO wfdd_store.models (meter, monitor, version, method, self_trained, from_day, to_day, examples,
                fingerprint, summary, libraries, training_data, joblib)
            SELECT $meter::text, $monitor::text, coalesce(max(version), 0) + 1, $method::text, NOT $chosen::bool,
                $from_day::date, $to_day::date, $examples::int, $fingerprint::text, $summary::jsonb, $libraries::jsonb,
                $training_data::bytea, $joblib::bytea
            FROM wfdd_store.models WHERE subject = coalesce($meter::text, $monitor::text)
            RETURNING subject, model_id)
        INSERT INTO wfdd_store.deployments (subject, model_id, chosen)
        SELECT subject, model_id, $chosen::bool FROM stored RETURNING model_id
        """,
        **vars(entry) | {"summary": json.dumps(entry.summary)},
        libraries=json.dumps(library_versions() | {"wfdd": __version__}),
        training_data=to_npz(training_data),
        joblib=_dump(model),
    )["model_id"]


def to_npz(arrays: dict[str, Any]) -> bytes:
    file = BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def from_npz(data: bytes) -> Arrays:
    return dict(np.load(BytesIO(data), allow_pickle=False))


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in PICKLED_LIBRARIES}


def _dump(model: Model) -> bytes:
    file = BytesIO()
    joblib.dump(model, file)
    return file.getvalue()
