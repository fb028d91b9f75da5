"""Rules of thumb that keep learning, for a backtest to set beside the methods. No meter can be given one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.days.features import NIGHT, Days
from wfdd_db.maths.detection.memory import NO_MEMORY, MemoryType
from wfdd_db.maths.detection.method import Fitted, Labelled, Model, Scores, require_days
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, EXCESS_USAGE, METERING_ERROR
from wfdd_db.maths.stats.windows import earlier_rows, gather, quantiles

WINDOW_DAYS, LAG_DAYS = 56, 3  # the lag keeps a fault's first days out of its own limit


@dataclass
class RollingLimit:
    """Flags a day whose figure is above the 90th percentile of its window by as much as that is above the median.

    A day without use is a metering error if nine in ten of the window's days had some.
    """

    figure: Callable[[Days], Floats]
    diagnosis: str
    VERSION: int = 1
    MEMORY: MemoryType = NO_MEMORY
    TRAINING_STAGES: tuple[int, ...] = (21,)
    HISTORY_DAYS: int = WINDOW_DAYS + LAG_DAYS

    def fit(self, days: Days, labelled: Labelled | None = None) -> Fitted:
        require_days(days, self.TRAINING_STAGES[0])
        return Fitted({}, days.date)

    def score(self, model: Model, days: Days, earlier: Scores) -> Scores:
        rows, figure, scores = np.arange(len(days)), self.figure(days), Scores.routine(len(days))
        windows = earlier_rows(~days.flat, rows - LAG_DAYS, WINDOW_DAYS, WINDOW_DAYS)
        usual, high = quantiles(gather(figure, windows), 0.5, 0.9)
        (quiet_day,) = quantiles(gather(days.volume, windows), 0.1)
        is_judged = rows >= self.TRAINING_STAGES[0]
        scores.diagnosis[is_judged & (figure > 2 * high - usual)] = self.diagnosis
        scores.diagnosis[days.flat | (is_judged & (days.volume == 0) & (quiet_day > 0))] = METERING_ERROR
        return scores[len(earlier) :]


PEERS = {
    "rolling_night": RollingLimit(lambda days: days.features[:, NIGHT], CONTINUOUS_FLOW),
    "rolling_total": RollingLimit(lambda days: days.volume, EXCESS_USAGE),
}
