"""Storing and loading models. Neither a model nor its training data can hold code."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from io import BytesIO
from typing import Any

import numpy as np

from wfdd_db import __version__
from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.detection.method import Model
from wfdd_db.maths.models.encoding import NotAModel, decode_model, encode_model
from wfdd_db.server.connector import connector
from wfdd_db.server.spi import EPOCH_DAY, Row, as_day, query, query_one

Fit = Callable[[str, Arrays], Model]  # a method's name and its training data

_COLUMNS = f"""m.model_id, m.method, m.method_version, m.fingerprint, m.examples, m.model AS encoded,
    m.from_day - {EPOCH_DAY} AS from_day, m.to_day - {EPOCH_DAY} AS to_day"""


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
class StoredModel:
    model_id: int
    method: str
    method_version: int
    chosen: bool  # a person has put it in force
    fingerprint: str | None
    from_day: np.datetime64
    to_day: np.datetime64
    examples: int
    encoded: bytes

    def load(self, fit: Fit) -> Model:
        """One that cannot be read is fitted again. It keeps its id, so its scores stand. Hold its subject's lock."""
        try:
            return decode_model(self.encoded)
        except NotAModel as damage:
            connector().warn(f"model {self.model_id} is refitted from its training data, since {damage}")
        encoded = encode_model(fit(self.method, self.training_data()))
        query(
            """
            UPDATE wfdd_store.models SET model = $model::bytea, libraries = $libraries::jsonb
            WHERE model_id = $id::bigint
            """,
            id=self.model_id,
            model=encoded,
            libraries=_libraries(),
        )
        return decode_model(encoded)

    def training_data(self) -> Arrays:
        row = query_one("SELECT training_data FROM wfdd_store.models WHERE model_id = $id::bigint", id=self.model_id)
        return from_npz(row["training_data"])


def deployed_models(subjects: list[str]) -> dict[str, StoredModel]:
    rows = query(
        f"""
        SELECT w.subject, d.chosen, {_COLUMNS}
        FROM unnest($subjects::text[]) w (subject),
            LATERAL (SELECT model_id, chosen FROM wfdd_store.deployed d WHERE d.subject = w.subject OFFSET 0) d
        JOIN wfdd_store.models m USING (model_id)
        """,
        subjects=subjects,
    )
    return {row.pop("subject"): _as_stored(row) for row in rows}


def deployed_model(subject: str) -> StoredModel | None:
    return deployed_models([subject]).get(subject)


def stored_model(model_id: int) -> StoredModel:
    return _as_stored(
        query_one(
            f"""
            SELECT {_COLUMNS}, EXISTS (SELECT FROM wfdd_store.deployed d
                WHERE (d.subject, d.model_id) = (m.subject, m.model_id) AND d.chosen) AS chosen
            FROM wfdd_store.models m WHERE m.model_id = $id::bigint
            """,
            id=model_id,
        )
    )


def _as_stored(row: Row) -> StoredModel:
    return StoredModel(from_day=as_day(row.pop("from_day")), to_day=as_day(row.pop("to_day")), **row)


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
        model=encode_model(model),
        libraries=_libraries(),
    )["model_id"]


def replace_fit(
    model_id: int, method_version: int, model: Model, summary: dict[str, Any], training_data: Arrays
) -> None:
    """Store another fit of the same training days, under the same id and version."""
    query(
        """
        UPDATE wfdd_store.models SET method_version = $method_version::int, model = $model::bytea,
            summary = $summary::jsonb, training_data = $training_data::bytea, libraries = $libraries::jsonb,
            trained_at = now()
        WHERE model_id = $id::bigint
        """,
        id=model_id,
        method_version=method_version,
        model=encode_model(model),
        summary=json.dumps(summary),
        training_data=to_npz(training_data),
        libraries=_libraries(),
    )


def withdraw(model_id: int) -> None:
    """Take a model out of force, and out of the way of a roll back. It stays in the registry."""
    query("DELETE FROM wfdd_store.deployments WHERE model_id = $id::bigint", id=model_id)


def to_npz(arrays: dict[str, Any]) -> bytes:
    file = BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def from_npz(data: bytes) -> Arrays:
    return dict(np.load(BytesIO(data), allow_pickle=False))


@cache
def _libraries() -> str:
    from importlib.metadata import version  # slow to import, and scoring does not need it

    return json.dumps({"numpy": version("numpy"), "scikit-learn": version("scikit-learn"), "wfdd": __version__})
