"""Times in unusual forms and places, and what a series' times say of its meter."""

from datetime import datetime, timedelta, timezone

import pytest

from tests.client.exports import FIRST_HOUR, TOTAL, USE, hourly, offered, read
from wfdd_db.client.errors import UserError

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def readings(step=HOUR):
    first = FIRST_HOUR.replace(tzinfo=timezone.utc)
    return [((first + n * step).timestamp(), use) for n, use in enumerate(USE)]


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("From - to,Gym (L)", "{time} to {end},{use}", ""),
        ("Zeitraum;Gym (L)", "{time:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M};{use}", ""),
        ("Period,Gym (L)", "{time:%m/%d/%Y %I:%M %p} - {end:%I:%M %p},{use}", ""),
        ("Period,Gym (L)", "{time:%Y-%m-%dT%H:%MZ}/{end:%Y-%m-%dT%H:%MZ},{use}", ""),
        ("Date,Slot,Gym (L)", "{time:%F},{time:%H:%M} to {end:%H:%M},{use}", ""),
        ("Date,From,To,Gym (L)", "{time:%F},{time.hour},{end.hour},{use}", ""),
        ("time,Timezone,Gym (L)", lambda time, use, **_: f"{time + 9 * HOUR},Asia/Tokyo,{use}", ""),
        ("when,Gym (L)", "{time:%Y/%j %Hh},{use}", "--time-format '%Y/%j %Hh'"),
    ],
)
def test_forms_of_hours(header, row, flags):
    found = read(hourly(header, row), flags)
    assert (found.readings, found.settings["Gym"]["stamp"], found.warnings) == ({"Gym": readings()}, "start", "")


def test_hours_from_and_to():
    content = hourly("Day;HourFrom;HourTo;Gym (L)", "{time:%F};{time.hour};{end.hour};{use}", step=3 * HOUR)
    assert read(content).readings == {"Gym": readings(3 * HOUR)}


def test_time_that_misses_the_stated_form_is_a_bad_row():
    content = hourly("time,Gym (L)", "{time:%Y-%d-%m %H:%M},{use}") + "2024-06-30 00:00,5\n"
    with pytest.raises(UserError, match=r"line 50: .*not a date"):
        read(content, "--time-format '%Y-%d-%m %H:%M'")


@pytest.mark.parametrize(
    ("form", "flags"),
    [("%m/%Y", ""), ("%m.%Y", ""), ("%Y-%m", ""), ("%B %Y", ""), ("%b-%y", "--time-format %b-%y")],
)
def test_months(form, flags):
    months = [datetime(2023, month, 1, tzinfo=timezone.utc) for month in range(1, 13)]
    uses = [100 + 7 * (month % 6) + 0.5 for month in range(12)]  # they rise nearly as steadily as a register
    rows = [f"{month:{form}};{str(use).replace('.', ',')}" for month, use in zip(months, uses, strict=True)]
    found = read("\n".join(["Monat;Verbrauch (m3)", *rows]), flags)
    assert found.readings == {"export": [(month.timestamp(), use) for month, use in zip(months, uses, strict=True)]}
    assert found.settings["export"]["kind"] == "volume"


def test_times_across_the_top():
    times = ",".join(str(FIRST_HOUR + n * HOUR) for n in range(len(USE)))
    uses = ",".join(map(str, USE))
    found = read(f"Zone,unit,{times},Total\nGym,L,{uses},{TOTAL}\nHall,L,{uses},{TOTAL}\nBill,EUR,{uses},{TOTAL}\n")
    assert found.readings == {"Gym": readings(), "Hall": readings()}
    assert read(f",{times}\nGym,{uses}\n", "--unit L").readings == {"Gym": readings()}


def grid(headers, cells):
    rows = [["Day", *headers], *([f"2024-06-{13 + day}", *cells(USE[24 * day : 24 * day + 24])] for day in (0, 1))]
    return "\n".join(",".join(map(str, row)) for row in rows)


NUMBERS = range(1, 25)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ([f"{unit}_{n}" for unit in ("kVArh", "kWh") for n in NUMBERS], lambda uses: [9] * 24 + uses),
        ([f"{word} {n}" for word in ("kWh", "Status") for n in NUMBERS], lambda uses: uses + ["A"] * 24),
        (
            [text for n in NUMBERS for text in (f"{n - 1}:00 kWh", "Flag")],
            lambda uses: [x for use in uses for x in (use, 0)],
        ),
        ([f"Hour {n} (kWh)" for n in range(1, 26)], lambda uses: [*uses, ""]),
    ],
)
def test_row_for_each_day_with_other_blocks(headers, cells):
    found = read(grid(headers, cells))
    assert (found.readings, found.settings["export"]["unit"]) == ({"export": readings()}, "kWh")


def test_numbered_flats_are_not_hours():
    assert len(read(grid([f"Flat {n}" for n in NUMBERS], list), "--unit L --kind volume").meters) == 24
    assert "If they are meters" in read(grid([f"F{n}" for n in NUMBERS], list), "--unit L").warnings


@pytest.mark.parametrize(
    ("content", "stamp", "hint"),
    [
        (hourly("time,Use (L)", "{time},{use}"), "start", None),
        (hourly("time,Use (L)", "{end},{use}"), "end", "start"),
        (hourly("Start time,Use (L)", "{end},{use}"), "start", None),
        (hourly("time,Use (L)", "{time:%F %H}:59,{use}"), "end", None),
        (hourly("time,Use (L)", "{time:%F} 21:00,{use}", step=DAY), "start", "end"),
        (hourly("time,Index (L),Use (L)", "{time:%F} 21:00,{register},{use}", step=DAY), "end", None),
        (hourly("date,Index (L),Use (L)", "{time:%F},{register},{use}", step=DAY), "start", None),
        (
            hourly("time,Index (L),Use (L)", lambda end, use, register, **_: f"{end},{register - use},{use}"),
            "start",
            None,
        ),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("order", [list, reversed])
def test_ends_of_intervals(content, stamp, hint, order):
    header, *rows = content.splitlines()
    content = "\n".join([header, *order(rows)])
    found = read(content)
    assert list(found.settings.values())[-1]["stamp"] == stamp
    assert bool(found.warnings) == bool(hint)
    if hint:
        cured = read(content, offered(found.warnings, "stamp"))
        assert (cured.settings["export"]["stamp"], cured.warnings) == (hint, "")


def bursts(header, value):
    """Ten readings three minutes apart, every eight hours."""
    times = [FIRST_HOUR + 8 * HOUR * burst + timedelta(minutes=3 * n) for burst in range(9) for n in range(10)]
    return "\n".join([header, *(f"{time},{value(n, time)}" for n, time in enumerate(times))])


@pytest.mark.parametrize(
    ("content", "on_change", "warning"),
    [
        (bursts("last_changed,Gym (L)", lambda n, _: 100 + n), True, ""),
        (bursts("time,Gym (L)", lambda n, _: 100 + n), True, "--no-on-change"),
        (bursts("time,Gym (L)", lambda _, time: (time - FIRST_HOUR).total_seconds()), None, ""),  # outages
        (bursts("time,Gym (L/min)", lambda n, _: 9 - n % 10), True, "--no-on-change"),
        (bursts("time,Gym (L/min)", lambda n, _: 1 + n % 7), None, "--on-change"),
        (bursts("time,Gym (L)", lambda n, _: 100 + n // 4), None, ""),
    ],
    ids=range(6),
)
def test_series_logged_on_change(content, on_change, warning):
    found = read(content)
    assert found.settings["Gym"].get("on_change") is on_change
    assert warning in found.warnings if warning else not found.warnings
    if warning:
        assert read(content, warning).settings["Gym"]["on_change"] is not bool(on_change)


def test_row_for_each_day_gives_the_same_newest_first_when_the_clocks_go_back():
    header = ",".join(["date", *(f"{half // 2:02}:{half % 2 * 30:02}" for half in range(48))])
    rows = [",".join([f"2024-10-{day}", *map(str, USE)]) for day in range(25, 30)]
    oldest, newest = (
        read("\n".join([header, *its]), "--unit L --time-zone Europe/London") for its in (rows, rows[::-1])
    )
    assert newest.readings == oldest.readings
