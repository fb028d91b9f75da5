"""Simulated buildings for the monitors. Each simulator returns samples × meters, and the meters' names."""

import numpy as np
from scipy.signal import lfilter

ROOMS = ("living", "bedroom", "nursery", "bathroom")
FLAT_METERS = (*(f"{room}_temperature" for room in ROOMS), *(f"{room}_valve" for room in ROOMS), "outdoor_temperature")
FLAT_FAULTS = ("stuck_sensor", "stuck_valve", "drift", "open_window")
FLAT_STEP = 900  # seconds
FLAT_DAY = 86_400 // FLAT_STEP
SCHOOL_METERS = ("water", "gas", "electricity")

SET_POINTS = np.array([20.0, 18.0, 20.0, 18.0])  # °C, by day
NIGHT_SETBACK = 2.5  # K, from 22:00 to 06:00
VALVE_BAND = 4.0  # K from shut to fully open
HEAT_CAPACITY = np.array([450.0, 230.0, 160.0, 360.0])  # Wh/K
LOSS_OUTDOORS = np.array([45.0, 24.0, 17.0, 36.0])  # W/K
LOSS_THROUGH_WALLS = 8.0  # W/K between any two rooms
RADIATORS = np.array([1700.0, 800.0, 650.0, 1200.0])  # W
DRIFT = 0.25  # K a day


def wander(rng, shape, deviation, steps):
    """Noise that takes about `steps` to forget its past."""
    kept = np.exp(-1 / steps)
    return lfilter([deviation * np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=shape), axis=0)


def flat(days, seed, fault=None, room="living", during=slice(0)):
    """A heated flat in winter, every 15 minutes from midnight: °C, and valves from 0 (shut) to 1.

    The fault, one of FLAT_FAULTS, lasts for the samples `during`. The valves sense the room for themselves, so a
    faulty temperature sensor misleads only the monitor. One seed gives the same weather with any fault.
    """
    assert fault in (None, *FLAT_FAULTS)
    rng, count, at = np.random.default_rng(seed), days * FLAT_DAY, ROOMS.index(room)
    hour = np.arange(count) % FLAT_DAY * 24 / FLAT_DAY
    outdoors = 4 - 3 * np.cos(2 * np.pi * (hour - 3) / 24) + wander(rng, count, 2.5, FLAT_DAY)
    wanted = SET_POINTS - NIGHT_SETBACK * ((hour < 6) | (hour >= 22))[:, None]
    gains = LOSS_OUTDOORS * (2 + wander(rng, (count, 4), 0.6, 8))  # W, from people and appliances
    is_faulty = np.zeros((count, 4), bool)
    is_faulty[during, at] = True
    losses = LOSS_OUTDOORS * np.where(is_faulty & (fault == "open_window"), 3, 1)
    is_stuck = is_faulty & (fault == "stuck_valve")

    temperatures, valves = np.empty((2, count, 4))
    temperature, valve = wanted[0], np.full(4, 0.3)
    for now in range(count):
        valve = np.where(is_stuck[now], valve, (0.4 + (wanted[now] - temperature) / VALVE_BAND).clip(0, 1))
        heat = RADIATORS * valve + gains[now] + losses[now] * (outdoors[now] - temperature)
        heat += LOSS_THROUGH_WALLS * (temperature.sum() - 4 * temperature)
        temperature = temperature + heat / HEAT_CAPACITY * FLAT_STEP / 3600
        temperatures[now], valves[now] = temperature, valve

    values = np.column_stack([temperatures, valves, outdoors])
    values += rng.normal(size=values.shape) * np.repeat([0.05, 0.01, 0.1], [4, 4, 1])
    if fault == "stuck_sensor":
        values[during, at] = values[during, at][0]
    if fault == "drift":
        values[during, at] += DRIFT * np.arange(is_faulty.sum()) / FLAT_DAY
    return values, FLAT_METERS


def school(days, seed, wet_mornings=()):
    """A school, hourly from midnight on a Monday in January: water in m³, gas and electricity in kWh.

    It opens from Monday to Friday, but for two weeks in every nine. On the days numbered in `wet_mornings`, water
    runs from 05:00 to 12:00 to the amount of a school morning.
    """
    rng = np.random.default_rng(seed)
    day, hour = np.divmod(np.arange(24 * days), 24)
    is_open = (day % 7 < 5) & (day // 7 % 9 < 7)
    attendance = (is_open & (hour >= 8) & (hour < 17)) * rng.normal(1, 0.07, days)[day]
    cold = (0.45 + 0.55 * np.cos(2 * np.pi * day / 365) + wander(rng, days, 0.08, 4)[day]).clip(0)
    water = 0.03 + 2.5 * attendance + 2.5 * 4 / 7 * (np.isin(day, wet_mornings) & (hour >= 5) & (hour < 12))
    gas = 2 + cold * np.where(is_open & (hour >= 5) & (hour < 17), 220, 50)
    electricity = 12 + 55 * attendance
    return np.column_stack([water, gas, electricity]) * rng.lognormal(0, 0.08, (24 * days, 3)), SCHOOL_METERS
