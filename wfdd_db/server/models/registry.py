"""Storing and loading models. Loading a pickle runs code, so nothing else may write one."""

import json
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from io import BytesIO
from typing import Any

import numpy as np

from wfdd_db import __version__
from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.detection.method import Model
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one

Fit = Callable[[str, Arrays], Model]  # a method's name and its training data

# A pickle is only sure to load, and to mean the same, in the versions that wrote it.
PICKLED_LIBRARIES = ("numpy", "scikit-learn")


@dataclass(frozen=True)
class ModelRecord:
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
    method_version: int = 1


@dataclass(frozen=True)
class Deployed:
    model_id: int
    method: str
    chosen: bool
    fingerprint: str | None
    from_day: np.datetime64
    to_day: np.datetime64
    examples: int
    pickled: bytes | None  # None if other libraries wrote it

    def load(self, fit: Fit) -> Model:
        """A model from other libraries is fitted again. It keeps its id, so its scores stand."""
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        row = query_one("SELECT training_data FROM wfdd_store.models WHERE model_id = $id::bigint", id=self.model_id)
        model = fit(self.method, from_npz(row["training_data"]))
        query(
            """
            UPDATE wfdd_store.models SET model = $model::bytea, libraries = $libraries::jsonb
            WHERE model_id = $id::bigint
            """,
            id=self.model_id,
            **_serialised(model),
        )
        return model


def deployed_models(subjects: list[str]) -> dict[str, Deployed]:
    rows = query(
        f"""
        SELECT w.subject, m.model_id, m.method, d.chosen, m.fingerprint, m.examples,
            CASE WHEN m.libraries @> $libraries::jsonb THEN m.model END AS pickled,
            m.from_day - {EPOCH_DAY} AS from_day, m.to_day - {EPOCH_DAY} AS to_day
        FROM unnest($subjects::text[]) w (subject),
            LATERAL (SELECT * FROM wfdd_store.deployed d WHERE d.subject = w.subject OFFSET 0) d
        JOIN wfdd_store.models m USING (model_id)
        """,
        subjects=subjects,
        libraries=json.dumps(library_versions()),
    )
    return {
        row.pop("subject"): Deployed(from_day=as_day(row.pop("from_day")), to_day=as_day(row.pop("to_day")), **row)
        for row in rows
    }


def deployed_model(subject: str) -> Deployed | None:
    return deployed_models([subject]).get(subject)


def register(record: ModelRecord, model: Model, training_data: Arrays) -> int:
    """Store a model as its subject's next version, and deploy it."""
    return query_one(
        """
        WITH stored AS (
            INSERT INTO wfdd_store.models (meter, monitor, version, method, self_trained, from_day, to_day, examples,
                fingerprint, summary, libraries, training_data, model, method_version)
            SELECT $meter::text, $monitor::text, coalesce(max(version), 0) + 1, $method::text, NOT $chosen::bool,
                $from_day::date, $to_day::date, $examples::int, $fingerprint::text, $summary::jsonb, $libraries::jsonb,
                $training_data::bytea, $model::bytea, $method_version::int
            FROM wfdd_store.models WHERE subject = coalesce($meter::text, $monitor::text)
            RETURNING subject, model_id)
        INSERT INTO wfdd_store.deployments (subject, model_id, chosen)
        SELECT subject, model_id, $chosen::bool FROM stored RETURNING model_id
        """,
        **vars(record) | {"summary": json.dumps(record.summary)},
        training_data=to_npz(training_data),
        **_serialised(model),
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


def _serialised(model: Model) -> dict[str, Any]:
    """A plain pickle, which joblib reads too. Its own format takes many times as long to load."""
    libraries = library_versions() | {"wfdd": __version__}
    return {"model": pickle.dumps(model, protocol=5), "libraries": json.dumps(libraries)}
