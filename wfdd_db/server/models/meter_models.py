"""What the registry keeps of a meter's model: the days that can refit it, and the evidence of its fit."""

import hashlib
from typing import Any

import numpy as np

from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.judging import labelled_by_first_pass
from wfdd_db.maths.detection.method import Fitted, Labelled, Model, Scores
from wfdd_db.maths.diagnoses import DIAGNOSES
from wfdd_db.server.models.registry import ModelRecord, StoredModel, register, replace_fit, stored_model
from wfdd_db.server.spi import keeping_plans, query


def fingerprint(method: str, days: Days) -> str:
    parts = (days.date, np.nan_to_num(days.features, nan=-1), days.idle, days.declared, days.date[days.is_scheduled])
    return hashlib.sha256(method.encode() + b"".join(part.tobytes() for part in parts)).hexdigest()


def fit_and_register(meter: str, method: str, days: Days, labelled: Labelled | None, chosen: bool) -> int:
    fitted = method_named(method).fit(days, labelled)
    record = ModelRecord(
        meter=meter,
        method=method,
        method_version=method_named(method).VERSION,
        chosen=chosen,
        from_day=days.date[0],
        to_day=days.date[-1],
        examples=len(days),
        summary=_summary(fitted),
        fingerprint=fingerprint(method, days),
    )
    model_id = register(record, fitted.model, _training_data(days, labelled))
    _store_evidence(model_id, fitted)
    return model_id


def refit(method: str, training_data: Arrays) -> Model:
    """The same model again, for the version of the method that first fitted it."""
    labelled = None
    if "labelled_date" in training_data:
        named = Days.from_arrays(training_data, "labelled_")
        labelled = Labelled(named, Scores.remembering(training_data["labelled_memory"]))
    return method_named(method).fit(Days.from_arrays(training_data), labelled).model


def is_outdated(stored: StoredModel) -> bool:
    return stored.method_version != method_named(stored.method).VERSION


def refit_outdated(stored: StoredModel, history: Days) -> StoredModel:
    """Fit the same days and labels with this version of the method, in place. Raises `CannotTrain`."""
    method, training_data, labelled = method_named(stored.method), stored.training_data(), None
    days = Days.from_arrays(training_data)
    if "labelled_date" in training_data:
        labelled = labelled_by_first_pass(Days.from_arrays(training_data, "labelled_"), history, method, days)
    fitted = method.fit(days, labelled)
    replace_fit(stored.model_id, method.VERSION, fitted.model, _summary(fitted), _training_data(days, labelled))
    query(
        """
        WITH outliers AS (DELETE FROM wfdd_store.outlier_maps WHERE model_id = $id::bigint)
        DELETE FROM wfdd_store.confusions WHERE model_id = $id::bigint
        """,
        id=stored.model_id,
    )
    _store_evidence(stored.model_id, fitted)
    return stored_model(stored.model_id)


def _summary(fitted: Fitted) -> dict[str, Any]:
    if outliers := fitted.outliers:
        return fitted.summary | {"score_cutoff": outliers.score_cutoff, "orthogonal_cutoff": outliers.orthogonal_cutoff}
    return fitted.summary


def _training_data(days: Days, labelled: Labelled | None) -> Arrays:
    if labelled is None:
        return days.as_arrays()
    return days.as_arrays() | labelled.days.as_arrays("labelled_") | {"labelled_memory": labelled.scores.memory}


@keeping_plans()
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
