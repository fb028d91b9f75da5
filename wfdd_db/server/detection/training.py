"""Training a meter: when someone asks, and by itself."""

import numpy as np

from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.method import CannotTrain, Labelled, Scores, self_training_days
from wfdd_db.server.days.loading import DayRange, load_days, require_judgeable_days
from wfdd_db.server.detection.scores import load_memory
from wfdd_db.server.errors import returns_refusal
from wfdd_db.server.models.meter_models import fingerprint, fit_and_register
from wfdd_db.server.models.registry import Deployed, deployed_model
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one


@returns_refusal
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


def self_train(
    current: Deployed | None, method: str, known: DayRange, changed_from: np.datetime64, relearn: bool
) -> tuple[Deployed | None, CannotTrain | None]:
    """The model to score with, after training a better one if the meter's first days or its labels now allow it.

    The training days depend on the readings alone, not on when they came, so late data retrains too.
    """
    meter, stages = known.meter, method_named(method).TRAINING_STAGES
    if current and not relearn:
        next_stage = min((stage for stage in stages if stage > current.examples), default=np.inf)
        is_outgrown = (known.last - known.first).astype(int) + 1 >= next_stage
        if current.chosen or (current.method == method and changed_from > current.to_day and not is_outgrown):
            return current, None

    chosen = bool(current and current.chosen)
    if current and chosen:
        method, days = current.method, load_days(meter, current.from_day, current.to_day)
        days = days[days.usable]
    else:
        days = self_training_days(load_days(meter, known.first, known.last), method_named(method))
    if current and not relearn and current.fingerprint == fingerprint(method, days):
        return current, None
    try:
        _train(meter, method, days, known, chosen)
    except CannotTrain as refusal:
        return current, refusal
    return deployed_model(meter), None


def _train(meter: str, method: str, days: Days, known: DayRange, chosen: bool) -> int:
    labelled = None
    if query("SELECT 1 FROM wfdd_store.labels WHERE meter = $meter::text LIMIT 1", meter=meter):
        named = load_days(meter, known.first, known.last)
        named = named[(named.label != "") & ~named.missing]
        labelled = Labelled(named, Scores.remembering(load_memory(meter, method, named.date)))
    return fit_and_register(meter, method, days, labelled, chosen)
