"""Scoring several meters at once. Their days lie end to end, and only the sweep takes them one meter at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import as_bytes, join, slices_of
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.adaptive.day import Day, columns_of_days, each_day
from wfdd_db.maths.detection.adaptive.flows import Flows, flows_of
from wfdd_db.maths.detection.adaptive.ledger import Ledger
from wfdd_db.maths.detection.adaptive.normal import BASE_DAYS, REACH, Normal, Places, normal_for, places_of
from wfdd_db.maths.detection.adaptive.outlook import eve_of, outlooks_for
from wfdd_db.maths.detection.adaptive.patterns import Patterns, patterns_for
from wfdd_db.maths.detection.adaptive.state import MEMORY, recall, remember, take_as_normal
from wfdd_db.maths.detection.adaptive.sweep import judge_day
from wfdd_db.maths.detection.memory import Memory, blank_memory, memory_to_bytes
from wfdd_db.maths.detection.method import UNCONNECTED_DAYS, Case, Findings, Scores
from wfdd_db.maths.diagnoses import METERING_ERROR

HISTORY_DAYS = REACH + 2  # derived: an outlook may be wanted for the last of them, and needs that of its eve
MEMORY_DAYS = BASE_DAYS + 1  # derived: likewise


@dataclass(frozen=True)
class Meter:
    """A case, as it is worked on. Rows are counted from its own first day."""

    case: Case
    start: int  # among all the meters' rows
    flows: Flows
    memory: Memory  # of all its days
    first_judged: int  # which may be still to come

    @property
    def to_judge(self) -> range:
        return range(max(self.first_judged, len(self.case.earlier)), len(self.memory))

    @property
    def watched_rows(self) -> list[int]:
        return self.flows.date.searchsorted(self.case.watched.date).tolist()


def score_together(cases: list[Case]) -> list[Findings]:
    days = Days.joined([case.days for case in cases])
    flows, spans = flows_of(days), slices_of(len(case.days) for case in cases)
    meters = [_meter(case, span.start, flows[span]) for case, span in zip(cases, spans, strict=True)]
    judged = _judge(meters, days, flows)
    return [
        Findings(_with_first_days(meter, scores), outlooks)
        for meter, scores, outlooks in zip(meters, judged, _look_ahead(meters, flows), strict=True)
    ]


def _meter(case: Case, start: int, flows: Flows) -> Meter:
    known, memory = len(case.earlier), blank_memory(len(case.days), MEMORY)
    as_bytes(memory)[:known] = as_bytes(case.earlier)
    meter = Meter(case, start, flows, memory, _first_judged(case.days, case.earlier))
    if meter.first_judged <= len(memory):
        lately = max(known - MEMORY_DAYS, 0)
        take_as_normal(flows, memory, range(lately * (lately >= meter.first_judged), meter.to_judge.start))
    return meter


def _first_judged(days: Days, memory: Memory) -> int:
    """The row after enough days that vary, from the first flow. Judged history is enough, however flat since."""
    if len(memory) >= HISTORY_DAYS and memory["meter"]["year"]["days"][-1]:
        return 0
    first = days.before_first_flow(UNCONNECTED_DAYS)
    return first + int(np.searchsorted(np.cumsum(~days.flat[first:]), BASE_DAYS)) + 1


def _judge(meters: list[Meter], days: Days, flows: Flows) -> list[Scores]:
    """Each meter's days `to_judge`."""
    places = _places(flows, meters, [meter.to_judge for meter in meters])
    parts, scores = slices_of(len(meter.to_judge) for meter in meters), Scores.routine(len(places), MEMORY)
    if busy := [(meter, part) for meter, part in zip(meters, parts, strict=True) if meter.to_judge]:
        models = [(meter.case.model, part) for meter, part in busy]
        normal, own = normal_for(flows, places), flows[places.row]
        patterns = patterns_for(models, flows, places.row, normal, days.periods)
        columns = columns_of_days(own, normal, patterns)
        for meter, part in busy:
            _sweep(meter, each_day(columns, part), scores[part])
        scores = scores.with_memory(join([meter.memory[meter.to_judge.start :] for meter in meters]))
        _record_figures(days[places.row], own, normal, patterns, scores)
    return [scores[part] for part in parts]


def _places(flows: Flows, meters: list[Meter], rows: list[range]) -> Places:
    own_rows = np.array([row for of_meter in rows for row in of_meter], int)
    starts = np.repeat([meter.start for meter in meters], [len(of_meter) for of_meter in rows])
    return places_of(flows, starts + own_rows, starts)


def _sweep(meter: Meter, new_days: Iterator[Day], scores: Scores) -> None:
    """Each day starts from the stored record of the last, so that it makes no difference where scoring resumes."""
    days, flows, memory = meter.case.days, meter.flows, meter.memory
    for at, (row, day) in enumerate(zip(meter.to_judge, new_days, strict=True)):
        before, earlier = recall(memory[row - 1]), flows[max(row - REACH, 0) : row]
        ledger = Ledger(days.date[: row + 1], days.label[row], day.total)
        state, scores.expected_hourly[at] = judge_day(before, day, earlier, memory[:row], ledger)
        remember(state, memory[row])
        scores.losses[at], scores.rests[at] = ledger.losses, ledger.is_rest_day or day.idle
        if symptom := state.metering.symptom:
            scores.diagnosis[at], scores.symptom[at] = METERING_ERROR, symptom
        elif ledger.alarmed:
            largest = max(ledger.alarmed, key=lambda loss: loss.volume)
            scores.diagnosis[at], scores.cause[at] = largest.diagnosis, largest.cause
            scores.excess_volume[at] = sum(loss.volume for loss in ledger.alarmed)


def _record_figures(days: Days, flows: Flows, normal: Normal, found: Patterns, scores: Scores) -> None:
    """The sweep has left each day's normal floor in `expected_hourly`, and an alarmed day's loss in `excess_volume`."""
    usual = scores.expected_hourly + normal.typical.clip(0)
    drawn = np.where(flows.is_coarse[:, None], np.inf, np.nan_to_num(days.hourly - usual)).clip(0, days.declared)
    scores.expected_hourly[:] = usual + np.where(np.isfinite(drawn), drawn, 0)
    scores.expected_volume[:] = scores.expected_hourly.sum(axis=1)
    unalarmed = np.isnan(scores.excess_volume)
    scores.excess_volume[unalarmed] = (days.volume - scores.expected_volume)[unalarmed]

    seen = flows.can_be_judged & (scores.memory["meter"]["metering"]["filled_hours"] == 0)
    scores.pauses[~seen] = True
    scores.t2_parts[seen], scores.q_parts[seen] = found.t2_parts[seen], found.q_parts[seen]
    scores.t2[:], scores.q[:] = scores.t2_parts.sum(axis=1), scores.q_parts.sum(axis=1)
    scores.t2_limit[seen], scores.q_limit[seen] = found.limits[seen].T
    scores.memory["shape"][seen] = found.shapes[seen]


def _with_first_days(meter: Meter, judged: Scores) -> Scores:
    """The new days that come before any can be judged. They are remembered only once one has been."""
    rows = slice(len(meter.case.earlier), len(meter.memory) - len(judged))
    if rows.start == rows.stop:
        return judged
    scores = Scores.routine(rows.stop - rows.start, MEMORY)
    scores.diagnosis[meter.case.days.flat[rows]] = METERING_ERROR
    return Scores.joined([scores.with_memory(meter.memory[rows]), judged]) if len(judged) else scores


def _look_ahead(meters: list[Meter], flows: Flows) -> list[list[bytes | None]]:
    """No warning is given of a day too early to be judged, or while the meter counts too much."""
    watched = Days.joined([meter.case.watched for meter in meters])
    asked = [(meter, row) for meter in meters for row in meter.watched_rows]
    wanted = {
        place: (meter, row)
        for place, (meter, row) in enumerate(asked)
        if row >= meter.first_judged and not meter.memory["meter"]["metering"]["factor"][row - 1] > 1
    }
    found = {}
    if wanted:
        days = watched[np.array(list(wanted))]
        starts, rows = np.array([(meter.start, row) for meter, row in wanted.values()]).T
        eves = [eve_of(meter.memory[:row]) for meter, row in wanted.values()]
        outlooks = outlooks_for(flows, Places(starts + rows, starts, days.date, days.idle), eves)
        found = dict(zip(wanted, memory_to_bytes(outlooks), strict=True))
    parts = slices_of(len(meter.case.watched) for meter in meters)
    return [[found.get(place) for place in range(part.start, part.stop)] for part in parts]
