"""Meters that count in such large steps that the periods of their days say little."""

import numpy as np

from wfdd_db.maths.alarms.base_flow import step_of
from wfdd_db.maths.days.features import NIGHT, Days
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean

RECENT_DAYS, LEAST_DAYS = 28, 7  # usable ones
NIGHT_HOURS = 6
MUCH_OF_DAY = 0.1


def have_coarse_steps(meters: list[Days]) -> list[bool | None]:
    """For each, whether one step is more than a night's use, and much of a day's. None if its days cannot tell."""
    days, lengths = Days.joined(meters), np.array(list(map(len, meters)))
    recent = earlier_rows(days.usable, lengths.cumsum(), RECENT_DAYS, lengths)
    volume, night = known_mean(gather(days.volume, recent)), known_mean(gather(days.features[:, NIGHT], recent))
    step = step_of(gather(days.hourly, recent).reshape(len(meters), -1))
    is_coarse = step > np.maximum(NIGHT_HOURS * night, MUCH_OF_DAY * volume)
    can_tell = ((recent >= 0).sum(axis=1) >= LEAST_DAYS) & (volume != 0)
    return [bool(answer) if is_known else None for answer, is_known in zip(is_coarse, can_tell, strict=True)]
