"""Water that passes a parent meter and reaches none of its sub-meters. Flows are per hour.

A meter's error grows with the flow, and a wrong clock shows where the flow changes. A leak does neither. So both are
fitted to how the difference moves within each day, and what stays when they are taken off is unmetered. It must be
there in the quietest hours too, since daytime use with no sub-meter of its own is no fault.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfdd_db.maths.alarms.base_flow import MOST_PEOPLE, step_of
from wfdd_db.maths.alarms.lasting import LOOK_BACK, Evidence
from wfdd_db.maths.arrays import Dates, Floats, Ints
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean, quantiles, stretch_means

FIT_DAYS, WEEK, LEAST_DAYS = 14, 7, 5  # on which every meter was read
REACH = 28  # days in which those are sought
HISTORY_DAYS = REACH + LOOK_BACK + 1
PATIENCE = 3  # days; tuned
MOST_CLOCKS = 4  # that are fitted apart; further sub-meters share them
QUIET_HOURS = np.array([6, 12])
LEAST_HOURS = 20  # of a day
# Expected before any readings: the ratio's error, and the share of an hour by which a clock is fast or slow.
RATIO_SCATTER, CLOCK_SCATTER = 0.03, 0.5
MOST_ERROR = 0.1  # ISO 4064 allows each meter 5% at low flows. More is use with no sub-meter, which hides it.
DEVIATIONS = 2.5  # tuned, as are the next two
SMALLEST_FLOW = 0.008
UNFITTED_ERROR = 0.003  # of the quiet flow: a meter's error is not quite the same at every flow
MARGIN_TIMES = 1.3  # a sub-meter's usual use, that it may have had in a week when it was not counted


def balance_by_hours(dates: Dates, parent: Floats, children: Floats, first: int) -> Evidence:
    """For the days from `first` on. `parent` is days × 24, and `children` one such for each clock."""
    rows, difference = np.arange(first, len(dates)), parent - children.sum(axis=0)
    children = np.where(difference == difference, children, np.nan)
    is_usable = np.isfinite(difference).sum(axis=1) >= LEAST_HOURS
    # Days × 24 × the difference, and what may explain it.
    terms = np.stack(
        [difference, children.sum(axis=0), *(term for child in children for term in _neighbours(child))], axis=2
    )
    weights, ratio_error = _fit(terms, earlier_rows(is_usable, rows + 1, FIT_DAYS, REACH))

    windows = earlier_rows(is_usable, rows + 1, WEEK, REACH)
    week = gather(_quiet_means(terms), windows)
    night, evening, whole_day = np.einsum("rdst,rt->srd", week, np.column_stack([np.ones(len(rows)), -weights]))
    (night_flow, night_error), (day_flow, day_error) = _level(night), _level(whole_day)
    quiet_flow, mean_flow = known_mean(week[:, :, 0, 1]), known_mean(week[:, :, 2, 1])
    # A stretch is rounded at both ends. Its scatter may hide that, when one step is rare.
    step = np.max([step_of(gather(hourly, windows).reshape(len(rows), -1)) for hourly in (parent, *children)], axis=0)
    rounding = step / np.sqrt(6 * WEEK)
    night_error = DEVIATIONS * np.hypot(np.maximum(night_error, rounding / QUIET_HOURS[0]), ratio_error * quiet_flow)
    day_error = DEVIATIONS * np.hypot(np.maximum(day_error, rounding / 24), ratio_error * mean_flow)

    # Coarse steps blur a few hours more than a whole day, which is then the better measure unless the night denies it.
    by_day = (day_error < night_error) & (abs(day_flow - night_flow) < night_error)
    people = MOST_PEOPLE * (_level(evening)[0] - night_flow).clip(0)
    flow = np.where(by_day, day_flow, np.minimum(night_flow, day_flow + day_error))
    is_known = is_usable[rows] & ((night == night).sum(axis=1) >= LEAST_DAYS)
    return Evidence(
        date=dates[rows],
        flow=np.where(is_known, flow, np.nan),
        least_flow=flow - np.where(by_day, day_error, night_error + people),
        leeway=np.zeros(len(rows)),
        worth_telling=np.maximum(SMALLEST_FLOW, UNFITTED_ERROR * quiet_flow),
        today=np.where(is_usable[rows], np.where(by_day, whole_day[:, -1], night[:, -1]), np.nan),
        most_volume=np.nansum(parent[rows], axis=1),
        is_hidden=np.zeros(len(rows), bool),
    )


def balance_by_days(dates: Dates, parent: Floats, children: Floats, first: int) -> Evidence:
    """The same from each day's mean flow, for meters that give no more. Their error can only be allowed for."""
    rows, difference = np.arange(first, len(dates)), parent - children
    windows = earlier_rows(difference == difference, rows + 1, WEEK, REACH)
    flow, error = _level(gather(difference, windows))
    return Evidence(
        date=dates[rows],
        flow=np.where((windows >= 0).sum(axis=1) >= LEAST_DAYS, flow, np.nan),
        least_flow=flow - DEVIATIONS * error - MOST_ERROR / 2 * known_mean(gather(children, windows)),
        leeway=np.zeros(len(rows)),
        worth_telling=np.full(len(rows), SMALLEST_FLOW),
        today=difference[rows],
        most_volume=24 * parent[rows],
        is_hidden=np.zeros(len(rows), bool),
    )


def shortfall_by_days(dates: Dates, parent: Floats, children: Floats, first: int) -> Evidence:
    """What the sub-meters count beyond their parent. Each meter may be out by half of MOST_ERROR, in either way."""
    evidence = balance_by_days(dates, children, parent, first)
    least_flow = evidence.least_flow - MOST_ERROR / 2 * np.nan_to_num(children[first:])
    return replace(evidence, least_flow=least_flow, worth_telling=evidence.worth_telling / 4)


def with_margin(evidence: Evidence, margins: Floats) -> Evidence:
    """`margins` are what sub-meters may have missed on each day, and end with the evidence's days."""
    rows = np.arange(len(margins) - len(evidence), len(margins))
    week = gather(margins, earlier_rows(margins == margins, rows + 1, WEEK, REACH))
    return replace(evidence, least_flow=evidence.least_flow - MARGIN_TIMES * np.fmax.reduce(week, axis=1, initial=0))


def _neighbours(hourly: Floats) -> list[Floats]:
    """How the hours before and after each hour differ from it. A day is judged without the next."""
    before = np.append(np.nan, hourly.ravel()[:-1]).reshape(hourly.shape)
    after = np.column_stack([hourly[:, 1:], hourly[:, -1]])
    return [np.where(neighbour == neighbour, neighbour, hourly) - hourly for neighbour in (before, after)]


def _fit(terms: Floats, windows: Ints) -> tuple[Floats, Floats]:
    """Each row's weights of the explanations, and the standard error of the first. Days that fit badly count less."""
    smooth = known_mean(sliding_window_view(terms[:, :-1], QUIET_HOURS[0], axis=1))  # or steps would bias the ratio
    moves = smooth - smooth.mean(axis=1, keepdims=True)
    products = np.nan_to_num(gather(np.einsum("dhi,dhj->dij", moves, moves) / moves.shape[1], windows))
    prior = np.append(RATIO_SCATTER, np.full(terms.shape[2] - 2, CLOCK_SCATTER))
    weights, independent = np.zeros((len(windows), len(prior))), 24 / QUIET_HOURS[0] - 1
    for _ in range(3):
        signs = np.column_stack([np.ones(len(windows)), -weights])
        unexplained = np.where(windows >= 0, np.einsum("ri,rdij,rj->rd", signs, products, signs), np.nan)
        variance = np.fmax(unexplained, quantiles(unexplained[..., None], 0.5)[0]).clip(1e-10)
        total = independent * (products / variance[..., None, None]).sum(axis=1)
        covariance = np.linalg.inv(total[:, 1:, 1:] + np.diag(prior**-2.0))
        weights = np.einsum("rij,rj->ri", covariance, total[:, 1:, 0])
    is_hidden = abs(weights[:, 0]) > MOST_ERROR
    weights[is_hidden, 0] = 0
    return weights, np.where(is_hidden, RATIO_SCATTER, np.sqrt(covariance[:, 0, 0].clip(0)))


def _quiet_means(terms: Floats) -> Floats:
    """Days × (each of QUIET_HOURS, and the whole day) × terms. The hours are those in which the meters are quietest."""
    means = np.stack([stretch_means(term, QUIET_HOURS) for term in np.moveaxis(terms, 2, 0)], axis=3)
    starts = np.nan_to_num(means[..., 0] / 2 + means[..., 1], nan=np.inf).round(9).argmin(axis=2)
    quiet = np.take_along_axis(means, starts[..., None, None], axis=2)[:, :, 0]
    return np.concatenate([quiet, known_mean(terms.swapaxes(1, 2))[:, None]], axis=1)


def _level(days: Floats) -> tuple[Floats, Floats]:
    """Each row's mean and its standard error, with the highest and lowest days drawn in to the next."""
    low, high = quantiles(days[..., None], 0.2, 0.8)
    drawn_in = days.clip(low, high)
    level, count = known_mean(drawn_in), (days == days).sum(axis=1)
    return level, np.sqrt(known_mean((drawn_in - level[:, None]) ** 2) / (count - 3).clip(1))
