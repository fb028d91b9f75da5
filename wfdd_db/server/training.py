"""Training a meter: when someone asks, and by itself."""

import numpy as np

from wfdd_db.maths.days import Days
from wfdd_db.maths.methods import method_named
from wfdd_db.maths.methods.base import CannotTrain, Labelled, self_training_days
from wfdd_db.server.days import NO_COMPLETE_DAY, DayRange, judgeable_days, load_days
from wfdd_db.server.meter_models import fingerprint, fit_and_register
from wfdd_db.server.registry import Deployed, deployed_model
from wfdd_db.server.scores import load_memory
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one


def train_meter(
    meter: str, method: str, from_day: str | None, to_day: str | None
) -> tuple[int | None, str | None, str | None]:
    """The new model's id, or the problem and its cure."""
    known = judgeable_days(meter)
    if not known:
        return None, *NO_COMPLETE_DAY
    asked = query_one(
        f"""
        SELECT least(greatest($from_day::date, $first::date), $last::date + 1) - {EPOCH_DAY} AS first,
            greatest(least($to_day::date, $last::date), $first::date - 1) - {EPOCH_DAY} AS last
        """,
        from_day=from_day,
        to_day=to_day,
        **vars(known),
    )
    days = load_days(meter, as_day(asked["first"]), as_day(asked["last"]))
    days = days[days.usable]
    try:
        return _train(meter, method, days, known, chosen=True), None, None
    except CannotTrain as refusal:
        return None, refusal.problem, refusal.hint


def self_train(meter: str, method: str, known: DayRange, changed_from: np.datetime64, relearn: bool) -> Deployed | None:
    """The model to score with, after training a better one if the meter's first days or its labels now allow it.

    The training days depend on the readings alone, not on when they came, so late data retrains too.
    """
    current = deployed_model(meter)
    stages = method_named(method).TRAINING_STAGES
    finished = current and current.method == method and current.examples >= stages[-1] and changed_from > current.to_day
    if current and not relearn and (current.chosen or finished):
        _note_refusal(meter, None)
        return current

    chosen = bool(current and current.chosen)
    if current and chosen:
        method, days = current.method, load_days(meter, current.from_day, current.to_day)
        days = days[days.usable]
    else:
        days = self_training_days(load_days(meter, known.first, known.last), method_named(method))
    refusal = None
    if not current or relearn or current.fingerprint != fingerprint(method, days):
        try:
            _train(meter, method, days, known, chosen)
        except CannotTrain as reason:
            refusal = reason
    _note_refusal(meter, refusal)
    return deployed_model(meter)


def _train(meter: str, method: str, days: Days, known: DayRange, chosen: bool) -> int:
    labelled = None
    if query("SELECT 1 FROM wfdd_store.labels WHERE meter = $meter::text LIMIT 1", meter=meter):
        named = load_days(meter, known.first, known.last)
        named = named[(named.label != "") & ~named.missing]
        labelled = Labelled(named, load_memory(meter, named.date))
    return fit_and_register(meter, method, days, labelled, chosen)


def _note_refusal(meter: str, refusal: CannotTrain | None) -> None:
    query(
        """
        UPDATE wfdd_store.progress SET untrained_state = $state::text, untrained_detail = $detail::text
        WHERE meter = $meter::text AND untrained_detail IS DISTINCT FROM $detail::text
        """,
        meter=meter,
        state=refusal and refusal.state,
        detail=refusal and f"{refusal.problem[0].upper()}{refusal.problem[1:]}. {refusal.hint}",
    )
