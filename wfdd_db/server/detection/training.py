"""Training a meter: when someone asks, and by itself."""

import numpy as np

from wfdd_db.maths.arrays import ONE_DAY
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.judging import labelled_by_first_pass
from wfdd_db.maths.detection.memory import memory_to_bytes
from wfdd_db.maths.detection.method import CannotTrain, Labelled, Method, Scores, self_training_days
from wfdd_db.server.connector import connector
from wfdd_db.server.days.loading import DayRange, load_days, require_judgeable_days
from wfdd_db.server.detection.scores import load_memory
from wfdd_db.server.models.meter_models import fingerprint, fit_and_register, is_outdated, refit_outdated
from wfdd_db.server.models.registry import StoredModel, deployed_model, withdraw
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one


def train_meter(meter: str, method: str, from_day: str | None, to_day: str | None) -> int:
    """The new model's id."""
    known = require_judgeable_days(meter)
    asked = query_one(
        f"""
        SELECT least(greatest($from_day::date, $first::date), $last::date + 1) - {EPOCH_DAY} AS first,
            greatest(least($to_day::date, $last::date), $first::date - 1) - {EPOCH_DAY} AS last
        """,
        from_day=from_day,
        to_day=to_day,
        first=known.first,
        last=known.last,
    )
    days = load_days(meter, as_day(asked["first"]), as_day(asked["last"]))
    days = days[days.usable]
    try:
        return _train(meter, method, days, known, chosen=True)
    except CannotTrain as refusal:
        if refusal.state == "learning":
            refusal.hint += " Widen the range, or call wfdd.run() so that new readings count."
        raise


def model_to_score_with(
    current: StoredModel | None, method: str, known: DayRange, changed_from: np.datetime64, relearn: bool
) -> tuple[StoredModel | None, CannotTrain | None]:
    """Always one of this version of its method. With it, why the meter could not train itself."""
    current, refusal = _self_train(current, method, known, changed_from, relearn)
    if current is None or not is_outdated(current):
        return current, refusal
    try:
        return refit_outdated(current, load_days(known.meter, known.first, known.last)), refusal
    except CannotTrain as unfit:
        # Better the model before it, or one that the meter trains itself, than a meter that nothing watches.
        connector().warn(
            f'model {current.model_id} of "{known.meter}" is no longer in force, since the new version of '
            f"{current.method} cannot be fitted on its days: {unfit.problem}",
            hint="wfdd.models shows what took its place. wfdd.train() fits one on the days that you choose.",
        )
        withdraw(current.model_id)
        return model_to_score_with(deployed_model(known.meter), method, known, known.first, relearn)


def _self_train(
    current: StoredModel | None, method: str, known: DayRange, changed_from: np.datetime64, relearn: bool
) -> tuple[StoredModel | None, CannotTrain | None]:
    """The model in force, after training a better one if the meter's first days or its labels now allow it.

    The training days depend on the readings alone, not on when they came, so late data retrains too.
    """
    meter, stages = known.meter, method_named(method).TRAINING_STAGES
    if current and not relearn:
        next_stage = min((stage for stage in stages if stage > current.examples), default=np.inf)
        is_outgrown = known.count >= next_stage
        if current.chosen or (current.method == method and changed_from > current.to_day and not is_outgrown):
            return current, None

    chosen = bool(current and current.chosen)
    if current and chosen:
        method, days = current.method, load_days(meter, current.from_day, current.to_day)
        days = days[days.usable]
    else:
        days = _first_days(known, method_named(method))
    if current and not relearn and current.fingerprint == fingerprint(method, days):
        return current, None
    try:
        _train(meter, method, days, known, chosen)
    except CannotTrain as refusal:
        return current, refusal
    return deployed_model(meter), None


def _first_days(known: DayRange, method: Method) -> Days:
    """Those on which it trains itself. Most meters have them well before their history ends."""
    enough = method.TRAINING_STAGES[-1]
    if (soon := known.first + 2 * enough * ONE_DAY) < known.last:
        days = self_training_days(load_days(known.meter, known.first, soon), method)
        if len(days) == enough and (days.volume > 0).any():
            return days
    return self_training_days(load_days(known.meter, known.first, known.last), method)


def _train(meter: str, method: str, days: Days, known: DayRange, chosen: bool) -> int:
    return fit_and_register(meter, method, days, _labelled(known, method, days), chosen)


def _labelled(known: DayRange, method: str, training: Days) -> Labelled | None:
    """The days that an operator has named, with the memory that they had when they were scored, if that can be read."""
    if not query("SELECT 1 FROM wfdd_store.labels WHERE meter = $meter::text LIMIT 1", meter=known.meter):
        return None
    history = load_days(known.meter, known.first, known.last)
    named = history[(history.label != "") & ~history.missing]
    memory = load_memory(known.meter, method, named.date)
    if any(memory_to_bytes(memory)):
        return Labelled(named, Scores.remembering(memory))
    return labelled_by_first_pass(named, history, method_named(method), training)
