"""What `wfdd.backtest()` does. It only reads."""

from typing import Any

from wfdd_db.maths.alarms.listing import Rule
from wfdd_db.maths.arrays import ONE_DAY
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.backtest import backtest
from wfdd_db.maths.detection.peers import PEERS
from wfdd_db.server.days.loading import load_days, require_judgeable_days
from wfdd_db.server.spi import query_one

LONGEST_HISTORY = 3 * 365 * ONE_DAY


def backtest_meter(meter: str, method: str) -> list[dict[str, Any]]:
    known = require_judgeable_days(meter)
    site = query_one(
        """
        SELECT min_fault_days, CASE WHEN is_water THEN smallest_loss ELSE 0 END AS smallest_loss
        FROM wfdd_store.measures JOIN wfdd_store.sites USING (site) WHERE meter = $meter::text
        """,
        meter=meter,
    )
    days = load_days(meter, max(known.first, known.last - LONGEST_HISTORY), known.last)
    results = backtest(days, PEERS.get(method) or method_named(method), Rule(**site))
    return [vars(result) for result in results]
