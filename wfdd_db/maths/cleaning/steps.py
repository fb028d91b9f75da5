"""Steps that may not be water: a fall, and a jump. Each is judged by the meter's precedents."""

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.cleaning.precedents import (
    OPENING,
    ORDINARY_RATIO,
    PEAK_RANK,
    PRECEDENT_AGE,
    PRECEDENT_USES,
    Precedents,
    peak,
)
from wfdd_db.maths.cleaning.readings import Meter
from wfdd_db.maths.cleaning.spans import Spans
from wfdd_db.maths.clock import DAY, HOUR

# A jump is beyond all three of these. A burst is not, or else it goes on into the next reading.
JUMP_PEAKS, JUMP_MEANS = 50, 200  # times the peak flow, and the mean flow
JUMP_FLOW = 5.0  # m³ or kWh in an hour: about the most that a house's meter can pass
LATER_USES = 12  # that also speak for a step
LIKE_LEAPS = 0.2  # of their size
# Jumps that repeat would be their own precedents. They show by a gap between their flows and all of the meter's others.
# Each pair is that gap, as a ratio, and the least m³ of water in an hour. A timer's draw beside a weep is under them.
LONE_GAP, LASTING_GAP = (200, 20), (1000, 200)
MOST_JUMPS = 0.1  # of a meter's uses; more are a wrong scale, which has an alarm and a cure of its own
LONGEST_JUMPS = 48 * HOUR  # in a row; likewise
ENERGY_TIMES = 100  # those flows, for what is not water: a boiler dwarfs its pilot flame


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


def find_fall_backs(spans: Spans) -> Flags:
    """A register's lone falls of more than a middling use, as when it goes on from a value that it saved earlier.

    One that can run backwards shows that by falling twice in a row.
    """
    moves, found = np.flatnonzero(np.abs(spans.volume) > 0), np.zeros(len(spans), bool)
    is_fall = spans.volume[moves] < 0
    falls, paired_at = moves[is_fall], spans.end[moves[:-1][is_fall[:-1] & is_fall[1:]]]
    last_pair = np.append(-np.inf, paired_at)[paired_at.searchsorted(spans.end[falls], "right")]
    uses = spans[moves[~is_fall]]
    sizes = Precedents(uses.end, uses.volume, _opening_ends(spans))
    for fall in falls[spans.end[falls] - last_pair > PRECEDENT_AGE]:
        earlier = sizes.flow[sizes.before(spans.end[fall])]
        found[fall] = len(earlier) and -spans.volume[fall] > np.median(earlier)
    return found


def find_false_leaps(spans: Spans, proved_at: float, proved: float) -> Flags:
    """Lone steps after the last leap that has proved false, and of about its size. They have just not come back yet."""
    found, steps = np.zeros(len(spans), bool), find_lone_steps(spans)
    steps = steps[(spans.end[steps] > proved_at) & (spans.end[steps] <= proved_at + PRECEDENT_AGE)]
    found[steps] = np.abs(proved / spans.volume[steps] - 1) < LIKE_LEAPS
    return found


def find_gap_starts(spans: Spans, meter: Meter) -> Ints:
    """Uses that are so far above the one before that a gap may lie between them."""
    gap, least = LONE_GAP
    if not len(spans) or spans.volume.max() * HOUR <= least * spans.step.min():
        return np.zeros(0, int)
    flows = _true_flows(spans, meter)
    uses = np.flatnonzero(flows > 0)
    return uses[flows[uses] > np.maximum(gap * np.append(0, flows[uses[:-1]]), least)]


def find_repeated_jumps(spans: Spans, gap_starts: Ints, meter: Meter) -> Flags:
    """From each of those on, the uses that a gap parts from nearly all the meter's others."""
    is_jump = np.zeros(len(spans), bool)
    if not len(gap_starts):
        return is_jump
    flows, precedents = _true_flows(spans, meter), _precedents(spans)
    uses = np.flatnonzero(flows > 0)
    for place in uses.searchsorted(gap_starts).tolist():
        run, earlier = uses[place : place + PRECEDENT_USES], precedents.before(spans.end[uses[place]])
        known = np.sort(flows[uses[earlier.start : max(earlier.stop, place + LATER_USES)]])
        known = known[-max(round(MOST_JUMPS * len(known)), PEAK_RANK) - 1 :]
        for (gap, least), longest in ((LONE_GAP, 1), (LASTING_GAP, PRECEDENT_USES)):
            ceiling = gap * known[:-1][known[1:] > gap * known[:-1]].min(initial=np.inf)
            beyond = run[np.logical_and.accumulate(flows[run] > max(ceiling, least))]
            lasts = np.ptp(spans.end[beyond]) if len(beyond) else 0
            is_jump[beyond] |= len(beyond) <= longest and lasts < LONGEST_JUMPS
    return is_jump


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
    """Whether a use from then on could be a lone jump, whatever its precedents are."""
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


def _true_flows(spans: Spans, meter: Meter) -> Floats:
    """Over no less than a logging interval, and on the scale of water."""
    hours = np.maximum(spans.end - spans.start, spans.step) / HOUR
    return spans.volume / (hours if meter.is_water else ENERGY_TIMES * hours)


def _precedents(spans: Spans) -> Precedents:
    uses = spans[spans.volume > 0]
    return Precedents(uses.end, _flows(uses), _opening_ends(spans))


def _opening_ends(spans: Spans) -> float:
    return float(spans.start[np.argmax(spans.volume != 0)]) + OPENING
