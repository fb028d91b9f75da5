"""What the registry keeps of a meter's model: the days that can refit it, and the evidence of its fit."""

import hashlib

import numpy as np

from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.method import Fitted, Labelled, Model, Scores
from wfdd_db.maths.diagnoses import DIAGNOSES
from wfdd_db.server.models.registry import ModelRecord, register
from wfdd_db.server.spi import query


def fingerprint(method: str, days: Days) -> str:
    parts = (days.date, np.nan_to_num(days.features, nan=-1), days.idle, days.declared)
    return hashlib.sha256(method.encode() + b"".join(part.tobytes() for part in parts)).hexdigest()


def fit_and_register(meter: str, method: str, days: Days, labelled: Labelled | None, chosen: bool) -> int:
    fitted = method_named(method).fit(days, labelled)
    summary = fitted.summary
    if outliers := fitted.outliers:
        summary |= {"score_cutoff": outliers.score_cutoff, "orthogonal_cutoff": outliers.orthogonal_cutoff}
    training_data = days.as_arrays()
    if labelled:
        training_data |= labelled.days.as_arrays("labelled_") | {"labelled_memory": labelled.scores.memory}
    record = ModelRecord(
        method,
        chosen,
        days.date[0],
        days.date[-1],
        len(days),
        summary,
        meter,
        fingerprint=fingerprint(method, days),
        method_version=method_named(method).VERSION,
    )
    model_id = register(record, fitted.model, training_data)
    _store_evidence(model_id, fitted)
    return model_id


def refit(method: str, training_data: Arrays) -> Model:
    labelled = None
    if (memory := training_data.get("labelled_memory")) is not None:
        labelled = Labelled(
            Days.from_arrays(training_data, "labelled_"), Scores.routine(len(memory)).with_memory(memory)
        )
    return method_named(method).fit(Days.from_arrays(training_data), labelled).model


def _store_evidence(model_id: int, fitted: Fitted) -> None:
    if fitted.outliers:
        query(
            """
            INSERT INTO wfdd_store.outlier_maps (model_id, day, score_distance, orthogonal_distance, dropped)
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
            INSERT INTO wfdd_store.confusions (model_id, actual, predicted, examples)
            SELECT $id::bigint, * FROM unnest($actual::text[], $predicted::text[], $examples::int[])
            """,
            id=model_id,
            actual=np.repeat(DIAGNOSES, len(DIAGNOSES)),
            predicted=np.tile(DIAGNOSES, len(DIAGNOSES)),
            examples=fitted.confusion.ravel(),
        )
