"""What `wfdd.backtest()` does. It only reads."""

import json

from wfdd_db.maths.arrays import ONE_DAY
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.backtest import backtest
from wfdd_db.maths.detection.method import CannotTrain
from wfdd_db.server.days.loading import NO_COMPLETE_DAY, judgeable_days, load_days
from wfdd_db.server.spi import query_one

LONGEST_HISTORY = 3 * 365 * ONE_DAY


def backtest_meter(meter: str, method: str) -> tuple[str | None, str | None, str | None]:
    """The results as JSON, or the problem and its cure."""
    (known,) = judgeable_days([meter])
    if not known:
        return None, *NO_COMPLETE_DAY
    site = query_one(
        "SELECT min_fault_days FROM wfdd_store.meters JOIN wfdd_store.sites USING (site) WHERE meter = $meter::text",
        meter=meter,
    )
    days = load_days(meter, max(known.first, known.last - LONGEST_HISTORY), known.last)
    try:
        results = backtest(days, method_named(method), site["min_fault_days"])
    except CannotTrain as refusal:
        return None, refusal.problem, refusal.hint
    return json.dumps([vars(result) for result in results]), None, None
