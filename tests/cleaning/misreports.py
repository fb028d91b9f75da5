"""An office's meter, and the ways in which meters misreport. Values are litres, and times are hours from START."""

from dataclasses import dataclass, field

import numpy as np

from tests.support import office

DAYS = 49
FAULT = 37 * 24 + 11  # a Wednesday morning
FAULT_DAY = 37 * 24
USE = 1000 * office(DAYS, night=0.006, daytime=0.2).ravel()
HOURS = np.arange(len(USE) + 1.0)
QUARTERS = np.random.default_rng(0).multinomial(USE.round().astype(int), [0.25] * 4).ravel().astype(float)
CASES = {}


@dataclass
class Case:
    hours: np.ndarray
    values: np.ndarray
    total: float  # that should be counted
    set_aside: dict = field(default_factory=dict)  # how many readings for each reason
    kind: str = "counter"
    settings: dict = field(default_factory=dict)


def case(build):
    CASES[build.__name__] = build()


def register(use=USE):
    return 500_000 + np.append(0, use.cumsum())


def register_of(use):
    return Case(HOURS, register(use), use.sum())


def changed(values, where, *, by=0, times=1):
    values = values.copy()
    values[where] = values[where] * times + by
    return values


@case
def swapped():
    return Case(HOURS, changed(register(), slice(FAULT + 1, None), by=4e6), USE.sum() - USE[FAULT], {"jump": 1})


@case
def swapped_twice():
    values = changed(changed(register(), slice(FAULT + 1, None), by=4e6), slice(FAULT + 49, None), by=9e4)
    return Case(HOURS, values, USE.sum() - USE[FAULT] - USE[FAULT + 48], {"jump": 2})


@case
def low_for_three_days():
    return Case(HOURS, changed(register(), slice(FAULT, FAULT + 72), by=-30_000), USE.sum(), {"shifted": 2})


@case
def a_little_low_for_a_week():
    return Case(HOURS, changed(register(), slice(FAULT, FAULT + 168), by=-3000), USE.sum(), {"shifted": 2})


@case
def high_for_three_days():
    values = changed(register(), slice(FAULT + 1, FAULT + 73), by=30_000)
    return Case(HOURS, values, USE.sum(), {"shifted": 2})


@case
def zeros_before_the_register():
    values = np.where(HOURS < 168, 0, register() - register()[168] + 84_000)
    return Case(HOURS[48:], values[48:], USE[168:].sum(), {"glitch": 120})


@case
def total_as_first_volume():
    return Case(HOURS[:-1], np.append(840_000, USE[1:]), USE[1:].sum(), {"jump": 1}, "volume")


@case
def two_registers():
    hours, values = np.column_stack([HOURS, HOURS + 5 / 3600]), np.column_stack([register(USE / 9) - 491e3, register()])
    return Case(hours.ravel(), values.ravel(), 0, {"mixed_series": 2 * len(HOURS)})


@case
def second_register_joins():
    hours = np.append(HOURS, HOURS[FAULT_DAY:] + 5 / 3600)
    values = np.append(register(), register(USE / 9)[FAULT_DAY:] - 491e3)[np.argsort(hours)]
    mixed = 2 * len(HOURS[FAULT_DAY:]) + 1  # with the reading just before the first fall
    return Case(np.sort(hours), values, USE[: FAULT_DAY - 2].sum(), {"mixed_series": mixed})


def rescaled(factor):
    values = changed(register(), slice(FAULT + 1, None), times=factor)
    total = USE[:FAULT].sum() + factor * USE[FAULT + 1 :].sum()
    return Case(HOURS, values, total, {"jump" if factor > 1 else "register_reset": 1})


@case
def cubic_feet_became_gallons():
    return rescaled(7.48)


@case
def gallons_became_cubic_feet():
    return rescaled(1 / 7.48)


@case
def worn():
    values = register(changed(USE, slice(FAULT_DAY, None), times=0.1)).round()
    return Case(HOURS, values, values[-1] - values[0])


@case
def burst():
    return register_of(changed(USE, slice(-5, None), by=100 * USE.mean()))


@case
def huge_burst():
    return register_of(changed(USE, slice(FAULT, FAULT + 2), by=2000 * USE.mean()))


@case
def burst_within_an_hour():
    return register_of(changed(USE, FAULT, by=100 * USE.mean()))


@case
def connected_after_a_month():
    use = changed(USE, slice(23 * 24), times=0)
    return Case(HOURS[:-1], use, use.sum(), kind="volume")


@case
def never_counted():
    return register_of(0 * USE)


@case
def make_up():
    use = changed(0 * USE, [3 * 24 + 9, 3 * 24 + 10, 17 * 24 + 14, 30 * 24 + 10, 31 * 24 + 10], by=[40, 15, 60, 8, 30])
    return register_of(use)


@case
def blank_weekends():
    is_open = HOURS[:-1] // 24 % 7 < 5
    return Case(HOURS[:-1][is_open], USE[is_open], USE[is_open].sum(), kind="volume")


@case
def sent_again():
    hours, again = np.arange(len(QUARTERS)) / 4, slice(4 * FAULT, 4 * (FAULT + 72))
    hours, values = np.append(hours, hours[again] + 0.4 / 3600), np.append(QUARTERS, QUARTERS[again])
    return Case(np.sort(hours), values[np.argsort(hours)], QUARTERS.sum(), {"duplicate": 288}, "volume")


@case
def spread_evenly():
    use = USE[: 45 * 24].reshape(-1, 24).copy()
    use[-3:] = use[-3:].mean(axis=1, keepdims=True)
    return Case(HOURS[: use.size + 1], register(use), use.sum())


@case
def signed_rate():
    flow = changed(USE, slice(FAULT_DAY, None), by=np.resize([80, -80], len(USE) - FAULT_DAY))
    flow[flow == -1] = -2
    return Case(HOURS[:-1], flow, flow.sum(), kind="rate")


@case
def backwards_for_a_night():
    return register_of(changed(USE, slice(FAULT + 8, FAULT + 19), times=0, by=-10))


@case
def backwards_for_days():
    return register_of(changed(USE, slice(FAULT_DAY, FAULT_DAY + 72), times=0, by=-10))


@case
def restarts_hourly():
    values = np.append(0, QUARTERS.reshape(-1, 4).cumsum(axis=1))
    return Case(np.arange(len(values)) / 4, values, QUARTERS.sum())


@case
def counts_down():
    return Case(HOURS, register(-USE), 0, {"counts_down": len(USE)})


def arriving_late(hours):
    day = slice(FAULT_DAY + 1, FAULT_DAY + 25)
    return changed(hours, day, times=0, by=FAULT_DAY + 24 + np.arange(24) * 2 / 3600)


@case
def register_with_arrival_times():
    return Case(arriving_late(HOURS), register(), USE.sum(), settings={"max_flow": 1})


@case
def volumes_with_arrival_times():
    return Case(arriving_late(HOURS[:-1]), USE, USE.sum(), kind="volume", settings={"max_flow": 1})
