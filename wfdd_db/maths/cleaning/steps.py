"""Steps that may not be water: a fall, the return from one, and a jump. Each is judged by the meter's precedents."""

from dataclasses import replace

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.cleaning.precedents import OPENING, PEAK_RANK, PRECEDENT_AGE, PRECEDENT_USES, Precedents, peak
from wfdd_db.maths.cleaning.spans import Spans
from wfdd_db.maths.clock import DAY, HOUR

ORDINARY_RATIO = 3  # times the peak flow: up to this, a step is like the meter's others
# A jump is beyond all three of these. A burst is not, or else it goes on into the next reading.
JUMP_PEAKS, JUMP_MEANS = 50, 200  # times the peak flow, and the mean flow
JUMP_FLOW = 5.0  # m³ or kWh in an hour: about the most that a house's meter can pass
LATER_USES = 12  # that also speak for a step


def find_reverse_flow(spans: Spans) -> Flags:
    """Negative volumes that are no larger than what flows forwards."""
    is_reverse, falls = np.zeros(len(spans), bool), np.flatnonzero(spans.volume < 0)
    if len(falls):
        flows, precedents = _flows(spans), _precedents(spans)
        days, day = np.unique(spans.end[falls] // DAY, return_inverse=True)  # a signed meter has thousands of falls
        peaks = np.array([precedents.peak_before(number * DAY) for number in days])
        is_reverse[falls] = -flows[falls] <= ORDINARY_RATIO * peaks[day]
    return is_reverse


def find_lone_steps(spans: Spans) -> Ints:
    """Uses that stand far above the one before, the one after, and nearly all recent ones."""
    (moves,) = (np.abs(spans.volume) > 0).nonzero()
    flows = _flows(spans)[moves]
    sizes = np.concatenate([np.zeros(PRECEDENT_USES), np.abs(flows), [0]])
    beside = np.maximum(sizes[PRECEDENT_USES - 1 : -2], sizes[PRECEDENT_USES + 1 :])
    (high,) = (flows > ORDINARY_RATIO * beside).nonzero()
    for count in (PRECEDENT_USES // 8, PRECEDENT_USES):  # the nearest rule most out, which saves memory
        if len(high):
            recent = sizes[high[:, None] + np.arange(PRECEDENT_USES - count, PRECEDENT_USES)]
            high = high[(ORDINARY_RATIO * recent >= flows[high, None]).sum(axis=1) < PEAK_RANK]
    return moves[high]


def without_returns(spans: Spans, is_reset: Flags, lone_steps: Ints) -> Spans:
    """Where a register fell and later steps back to its course, only what that step adds to the fall is use."""
    resets = np.flatnonzero(is_reset).tolist() if len(lone_steps) else []
    if not resets:
        return spans
    volume, hours, precedents = spans.volume.copy(), _hours(spans), _precedents(spans)
    for fall in resets:
        later = lone_steps[(lone_steps > fall) & (spans.end[lone_steps] <= spans.end[fall] + PRECEDENT_AGE)]
        for step in later[volume[later] + volume[fall] >= 0]:
            most = ORDINARY_RATIO * precedents.peak_before(spans.end[step])
            use = volume[step] + volume[fall]
            if use <= most * (hours[fall] + hours[step]) and -volume[fall] > most:
                volume[step] = use
                break
    return replace(spans, volume=volume)


def find_jumps(spans: Spans, lone_steps: Ints) -> Flags:
    """Single steps that the meter cannot have made: another meter in its place, or a total among its volumes."""
    is_jump = np.zeros(len(spans), bool)
    if not (spans.volume[lone_steps] > JUMP_FLOW).any():  # a flow is never above its volume
        return is_jump
    flows, precedents, uses = _flows(spans), _precedents(spans), np.flatnonzero(spans.volume > 0)
    for step in lone_steps[flows[lone_steps] > JUMP_FLOW]:
        place, earlier = int(np.searchsorted(uses, step)), precedents.before(spans.end[step])
        others = uses[earlier.start : max(earlier.stop, place + 1 + LATER_USES)]
        others = others[others != step]
        if len(others) < 2:
            continue
        highest = peak(flows[others])
        beside = flows[np.append(uses[:place][-1:], uses[place + 1 :][:1])].max()
        elapsed = max(spans.end[others[-1]] - spans.start[others[0]], HOUR) / HOUR
        mean = spans.volume[others[flows[others] <= highest]].sum() / elapsed
        is_jump[step] = flows[step] > max(JUMP_PEAKS * max(highest, beside), JUMP_MEANS * mean)
    return is_jump


def may_jump(spans: Spans, since: float) -> bool:
    """Whether a use from then on could be a jump, whatever its precedents are."""
    if not (spans.volume > JUMP_FLOW).any():
        return False
    uses = spans[spans.volume > 0]
    flows = _flows(uses)
    return bool(((flows[1:] > np.maximum(JUMP_PEAKS * flows[:-1], JUMP_FLOW)) & (uses.end[1:] >= since)).any())


def _hours(spans: Spans) -> Floats:
    """At least one, so that readings close together do not make a flow of a few litres look huge."""
    return np.maximum(spans.end - spans.start, HOUR) / HOUR


def _flows(spans: Spans) -> Floats:
    return spans.volume / _hours(spans)


def _precedents(spans: Spans) -> Precedents:
    uses, first_move = spans[spans.volume > 0], np.argmax(spans.volume != 0)
    return Precedents(uses.end, _flows(uses), spans.start[first_move] + OPENING)
