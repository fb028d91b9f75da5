"""What passes from one day to the next, and the record in which it is stored."""

from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from wfdd_db.maths.detection.adaptive.evidence import Tally
from wfdd_db.maths.detection.adaptive.flows import FLAT_HOURS, Flows
from wfdd_db.maths.detection.adaptive.habits import Habit
from wfdd_db.maths.detection.adaptive.leaks import Leak
from wfdd_db.maths.detection.adaptive.metering import Metering
from wfdd_db.maths.detection.adaptive.normal import BASE_DAYS
from wfdd_db.maths.detection.adaptive.patterns import SVM_INPUTS
from wfdd_db.maths.detection.adaptive.records import dtype_of
from wfdd_db.maths.detection.adaptive.spells import Eve, Spell
from wfdd_db.maths.detection.adaptive.year import Busiest, Level, Year, usual_level, with_day
from wfdd_db.maths.detection.memory import Memory

MOST_HABITS = 2  # chosen: a further one waits until one of these has ended

Fault = TypeVar("Fault", Leak, Spell, Habit)


@dataclass(frozen=True)
class Track(Generic[Fault]):
    """A fault that is suspected or listed."""

    fault: Fault
    tally: Tally


class State(NamedTuple):
    """After a day."""

    level: Level  # the day's own if no fault raised it, or else the one that it would have had
    year: Year
    busiest: Busiest
    metering: Metering
    eve: Eve = Eve()  # this day, as the next will need it
    leak: Track[Leak] | None = None
    spell: Track[Spell] | None = None
    habits: tuple[Track[Habit], ...] = ()


PARTS = {"level": Level, "year": Year, "busiest": Busiest, "metering": Metering, "eve": Eve}
SLOTS = {"leak": (Leak, 1), "spell": (Spell, 1), "habits": (Habit, MOST_HABITS)}  # an empty one has no evidence
MEMORY = np.dtype(
    [
        ("meter", [(name, dtype_of(part)) for name, part in PARTS.items()]),
        *(
            (name, [("fault", dtype_of(kind)), ("tally", dtype_of(Tally))], (count,))
            for name, (kind, count) in SLOTS.items()
        ),
        ("shape", "f4", len(SVM_INPUTS)),  # for the SVM to learn from, should the day be labelled
    ]
)


def remember(state: State, record: Any) -> None:
    """In a blank record."""
    record["meter"] = state[: len(PARTS)]
    slots: tuple[Any, ...] = [state.leak], [state.spell], state.habits
    for name, tracks in zip(SLOTS, slots, strict=True):
        for place, track in enumerate(tracks):
            if track:
                record[name][place] = track.fault, track.tally


def recall(record: Any) -> State:
    (level, year, busiest, metering, eve), leak, spell, habits, _ = record.item()
    parts = Level(*level), Year(*year), Busiest(*busiest), Metering(*metering), Eve(*eve)
    leaks, spells = _tracks_in(leak, Leak), _tracks_in(spell, Spell)
    return State(*parts, next(iter(leaks), None), next(iter(spells), None), _tracks_in(habits, Habit))


def _tracks_in(slots: Memory, kind: type[Fault]) -> tuple[Track[Fault], ...]:
    return tuple([Track(kind(*fault), Tally(*tally)) for fault, tally in slots.tolist() if tally[0] > 0])


def level_of_late(year: Year, past: Memory) -> Level:
    levels = past["meter"]["level"][-BASE_DAYS:]
    return usual_level(year, levels["floors"], levels["residents"])


def take_as_normal(flows: Flows, memory: Memory, among: range) -> None:
    """The days that were never judged. One that was filled takes the place of the next that was not."""
    rows = among.start + np.flatnonzero(memory["meter"]["year"]["days"][among.start : among.stop] == 0)
    real = np.append(rows[flows.repeats[rows] < FLAT_HOURS - 1], rows[-1:])
    year, metering, has_flowed = Year(), Metering(), False
    for row, source in zip(rows, real[np.searchsorted(real, rows)], strict=True):
        level, has_flowed = Level(flows.floors[source], flows.residents[source]), has_flowed or flows.use[row] > 0
        year, still_days = with_day(year, level), (metering.still_days + 1) * (has_flowed and flows.use[row] == 0)
        metering = Metering(max(metering.longest_pause, still_days), still_days)
        remember(State(level, year, Busiest(), metering), memory[row])
