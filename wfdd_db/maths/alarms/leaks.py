"""Following a leak after its alarmed days, for as long as the night flow stays up."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats

CONFIRMING_DAYS = 3
LARGEST_GROWTH = 1.25  # more than this is another fault, with an alarm of its own


@dataclass(frozen=True)
class Tail:
    last_day: int  # on which it still flowed
    volume: float
    still_flowing: bool


def follow_leak(last_alarmed: int, usual: float, leaking: float, days: Floats, quiet_flows: Floats) -> Tail | None:
    """`days` are the judged ones after `last_alarmed`, as numbers. None if the flow dropped with the alarm.

    The leak is over once the night flow has fallen halfway back to `usual`, and stays there for some days.
    """
    size, extra = leaking - usual, quiet_flows - usual
    if size <= 0:
        return None
    dropped = (at for at in np.flatnonzero(extra < size / 2) if extra[at : at + CONFIRMING_DAYS].mean() < size / 2)
    end = int(next(dropped, len(days)))
    if end == 0:
        return None
    # Days that could not be judged lost water too.
    volume = 24 * extra[:end].clip(0, LARGEST_GROWTH * size).mean() * (days[end - 1] - last_alarmed)
    return Tail(int(days[end - 1]), float(volume), end == len(days))
