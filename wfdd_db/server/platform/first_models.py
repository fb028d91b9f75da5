"""Converting the models of release 0.1.0, once, on the way to revision 0030.

They were pickles, which are never read. Each is fitted again from its training data, and keeps its id and its scores.
"""

import json
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.memory import blank_memory
from wfdd_db.maths.models.encoding import NotAModel, decode_model, encode_model
from wfdd_db.server.connector import Row, connector
from wfdd_db.server.models.meter_models import refit
from wfdd_db.server.models.registry import from_npz, to_npz
from wfdd_db.server.monitors import training
from wfdd_db.server.spi import query

LAST_UNCONVERTED = "0029"
FIRST_OPTIONS = {"trains_itself": False, "baseline": "fixed", "join_samples": 0, "limits": "published"}


@dataclass(frozen=True)
class Converted:
    model_id: int
    model: bytes
    training_data: bytes
    summary: str


def convert_models() -> list[Converted]:
    """It only reads, so that nobody waits while it fits. The default method has changed since, and refits its own."""
    rows = query(
        r"""
        SELECT model_id, method, monitor IS NOT NULL AS is_monitors, model, training_data
        FROM wfdd_store.models
        WHERE method <> 'adaptive' AND (
            monitor IS NOT NULL OR position('labelled_memory' IN training_data) > 0
            OR model IS NULL OR substr(model, 1, 1) = '\x80')  -- as a pickle begins
        """
    )
    converted = []
    for row in rows:
        try:
            converted.append(_convert(row))
        except Exception as error:  # one damaged model must not keep a database from its upgrade
            connector().warn(f"model {row['model_id']} could not be converted: {error}", hint="Train another.")
    return converted


def store_models(models: list[Converted]) -> None:
    for converted in models:
        query(
            """
            UPDATE wfdd_store.models
            SET model = $model::bytea, training_data = $training_data::bytea, summary = summary || $summary::jsonb
            WHERE model_id = $model_id::bigint
            """,
            **vars(converted),
        )


def _convert(row: Row) -> Converted:
    data = from_npz(row["training_data"])
    data = _monitors_data(data) if row["is_monitors"] else _meters_data(data, row["method"])
    try:
        model = decode_model(row["model"] or b"")
    except NotAModel:
        model = (training.fit if row["is_monitors"] else refit)(row["method"], data)
    summary = training.summary_of(model) if row["is_monitors"] else {}
    return Converted(row["model_id"], encode_model(model), to_npz(data), json.dumps(summary))


def _monitors_data(data: Arrays) -> Arrays:
    options = FIRST_OPTIONS | json.loads(str(data["options"]))
    return {"zone": np.array("UTC")} | data | {"options": np.array(json.dumps(options))}


def _meters_data(data: Arrays, method: str) -> Arrays:
    """These methods remember nothing of a day, which was stored as a matrix with no columns."""
    if "labelled_date" not in data:
        return data
    return data | {"labelled_memory": blank_memory(len(data["labelled_date"]), method_named(method).MEMORY)}
