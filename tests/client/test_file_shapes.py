"""Simulated exports in awkward shapes: the right use on the right days, or a question whose answer gives it."""

import shlex
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.client.exports import FIRST_HOUR, TOTAL, USE, hourly, read
from wfdd_db.client.importer.questions import Question

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
JUNE_13, JUNE_14, LAST_OF_48 = date(2024, 6, 13), date(2024, 6, 14), date(2024, 7, 30)
MONTHS = [(date(2023, month, 1), date(2023, month + 1, 1) - DAY, USE[month]) for month in range(1, 12)]
OF_MONTHS = sum(use for *_, use in MONTHS)


def monthly(header, row):
    lines = (
        row.format(first=first, last=last, use=use, register=900 + sum(USE[1 : first.month + 1]))
        for first, last, use in MONTHS
    )
    return "\n".join([header, *lines])


def use_of(content, flags=""):
    """Each meter's total, first day and last day."""
    shown = read(content, flags).shown
    return {name: (round(it.use.total, 6), it.first_day, it.last_day) for name, it in shown.items()}


def answers(content, flags=""):
    """The flags of each cure that is offered."""
    with pytest.raises(Question) as question:
        read(content, flags)
    return [str(cure).partition(", give ")[2].removesuffix(".") for cure in question.value.cures]


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (monthly("Month,Use (m3)", "{last:%d/%m/%Y},{use}"), ""),
        (monthly("Jahr;Monat;Verbrauch (m3);geladen", "{first.year};{first.month};{use};2024-02-02 10:00"), ""),
        (monthly("Year,Month,Use (m3)", "{first.year},{first:%B},{use}"), ""),
        (monthly("Year,Month,Use (m3)", "{first.year},{first.month},{use}"), "--time-column Year --time-column Month"),
        (monthly("Month,Start reading (m3),End reading (m3),Use (m3)", "{first:%m/%Y},0,{register},{use}"), ""),
        (f"Year,{','.join(f'{it[0]:%b}' for it in MONTHS)}\n2023,{','.join(str(it[2]) for it in MONTHS)}", "--unit m3"),
    ],
    ids=range(6),
)
def test_months_use_falls_in_its_month(content, flags):
    assert use_of(content, flags) == {"export": (OF_MONTHS, date(2023, 1, 1), date(2023, 11, 30))}


@pytest.mark.parametrize("header", ["Closing reading (L),Remark", "Index (L),Use (L)"])
def test_register_of_a_month_is_read_at_its_end(header):
    content = monthly(f"Month,{header}", "{first:%m/%Y},{register}," + ("{use}" if "Use" in header else "none"))
    assert next(iter(use_of(content).values())) == (OF_MONTHS - USE[1], date(2023, 2, 1), date(2023, 11, 30))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Month,Day,Hour", "{time:%Y,%-m,%-d,%-H}"),
        ("Year,Month,Date,Hour", "{time:%Y,%b,%d,%H:%M}"),
        ("Year,Month,Timestamp", "{time:%Y,%m,%Y%m%d%H%M}"),
        ("Year,Month,Timestamp", "{time:%Y,%m},{epoch}"),
    ],
)
def test_hours_with_their_dates_in_parts(header, row):
    def written(time, n, use, **_):
        return f"{row.format(time=time, epoch=1718236800 + 3600 * n)},{use}"

    assert use_of(hourly(f"{header},Gym (L)", written)) == {"Gym": (TOTAL, JUNE_13, JUNE_14)}


def test_days_of_the_month_across():
    header = ",".join(["name", "month", *(f"day_{day}" for day in range(1, 32))])
    rows = [",".join([name, month, *map(str, USE[:days]), *["0"] * (31 - days)])
            for name in ("A", "B") for month, days in (("Feb-23", 28), ("Mar-23", 31))]  # fmt: skip
    expected = sum(USE[:28]) + sum(USE[:31]), date(2023, 2, 1), date(2023, 3, 31)
    assert use_of("\n".join([header, *rows]), "--unit L") == {"A": expected, "B": expected}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,use (L),use (gal)", lambda time, use, **_: f"{time:%F},{use * 3.785:.2f},{use}"),
        ("date,Energy (kWh),Volume (m3)", lambda time, use, **_: f"{time:%F},{use * 11.1:.0f},{use}"),
        (
            "date,Opening reading (m3),Closing reading (m3)",
            lambda time, use, register, **_: f"{time:%F},{register - use},{register}",
        ),
        ("date,Use (L),Meter size,Meter size unit", "{time:%F},{use},0.75,inches"),
        ("date,Use (L),Billed on", "{time:%F},{use},2024-08-01"),
        ("date,Use (L)", "{time:%y-%-m-%-d},{use}"),
    ],
)
def test_same_water_is_one_meter(header, row):
    assert use_of(hourly(header, row, step=DAY), "--date-order ymd") == {"export": (TOTAL, JUNE_13, LAST_OF_48)}


def test_meters_with_names_of_their_own_may_be_alike():
    assert len(read(hourly("time,Gym (L),Pool (gal)", "{time},{use},{use}")).meters) == 2


def test_unit_for_the_use_leaves_the_other_numbers_out():
    found = read(
        hourly("time,Trinkwasserverbrauch,Gäste,Zuzüge", "{time},{use},{n},7"), "--unit Trinkwasserverbrauch=L"
    )
    assert list(found.meters.values()) == [("volume", "L", TOTAL)]
    assert '"Gäste", "Zuzüge" (no unit)' in found.warnings


def test_without_headers_a_column_that_never_changes_is_no_meter():
    assert list(read(hourly("", "Pump;40441122;{register};0;{time}"), "--unit L").meters) == ["Pump"]


def test_draws_that_start_together_are_added():
    def draw(n, use, **_):
        start = FIRST_HOUR + timedelta(minutes=37 * (n - n % 5 // 4))
        return f"{start},{start + timedelta(minutes=1 + n % 2)},{use},{use / (1 + n % 2)}"

    found = read(hourly("Start,End,Volume (L),Flow (L/min)", draw))
    assert (found.meters, found.warnings) == ({"export": ("volume", "L", TOTAL)}, "")


@pytest.mark.parametrize("first", [datetime(2024, 10, 26, 12), datetime(2024, 3, 30, 12)], ids=["back", "forwards"])
def test_end_that_is_stamped_by_the_clock_of_its_start(first):
    starts = [first.replace(tzinfo=ZoneInfo("UTC")) + n * HOUR / 2 for n in range(48)]
    ends = [start.astimezone(ZoneInfo("Europe/Berlin")).replace(tzinfo=None) + HOUR / 2 for start in starts]
    content = "\n".join(["time,Gym (L)", *map("{},{}".format, ends, USE)])
    found = read(content, "--time-zone Europe/Berlin --stamp end")
    assert found.readings["Gym"] == [(start.timestamp() + 1800, use) for start, use in zip(starts, USE, strict=True)]


@pytest.mark.parametrize(("header", "row"), [("From,To", "{time},{end}"), ("End,Start", "{end},{time}")])
def test_row_that_spans_the_others_is_their_total(header, row):
    total = row.format(time=FIRST_HOUR, end=FIRST_HOUR + 2 * DAY)
    content = hourly(f"{header},Gym (L)", row + ",{use}") + f"{total},{TOTAL}"
    assert use_of(content) == {"Gym": (TOTAL, JUNE_13, JUNE_14)}


def test_last_period_that_is_cut_short():
    content = "From,To,Use (L)\n2024-01-01,2024-01-31,900\n2024-01-31,2024-03-01,800\n2024-03-01,2024-03-05,100"
    assert use_of(content) == {"export": (1800, date(2024, 1, 1), date(2024, 3, 4))}


def test_use_is_matched_with_a_register_that_was_also_read_between_rows():
    def row(time, n, use, register, **_):
        return f"{time:%F} 20:00,{register + 40 * (n // 7)},{use}"

    assert read(hourly("time,Index (L),Use (L)", row, step=DAY)).settings["Use"]["stamp"] == "end"


def test_register_whose_point_a_spreadsheet_took_for_a_thousands_mark():
    def row(time, n, **_):
        litres = 4_000_000 + 1237 * n
        return f"{time},{litres if litres % 10 else litres / 1000}"

    assert use_of(hourly("time,Main (m3)", row))["Main"][0] == pytest.approx(1.237 * 46)


def test_shipped_mapping():
    header = "#serial-number;device-identification;created;volume,m3,inst-value,0,0,0;volume,m3,inst-value,0,0,1;date"
    content = hourly(header, "1;81;{time};{register},5;4000;2024-06-01", "1;82;{time};{register},25;4000;2024-06-01")
    assert read(content).meters == dict.fromkeys(["81", "82"], ("counter", "m3", TOTAL - USE[0]))


def test_capitals_make_no_second_meter():
    content = hourly("meter,time,L", lambda time, n, use, **_: f"{'Kitchen' if n % 9 else 'KITCHEN'},{time},{use}")
    assert read(content).meters == {"Kitchen": ("volume", "L", TOTAL)}


def test_meter_flag_names_the_only_meter_of_a_column():
    assert list(read(hourly("Meter,time,L", "7X01,{time},{use}"), "--meter Gym").meters) == ["Gym"]


@pytest.mark.parametrize("name", ["Caffè (m³h)", "Küche (m³)", "Café (L)"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_accents(name, encoding):
    assert list(read(hourly(f"time,{name}", "{time},{use}").encode(encoding)).meters) == [name.split()[0]]


def test_series_that_share_a_name_are_kept_apart_and_never_skipped():
    content = "meter,time,L" + "".join(hourly("", f"Main,{{time}},{{use}}{zeros}") for zeros in ("", "0", "00"))
    (answer,) = answers(content)
    assert [total for *_, total in read(content, answer).meters.values()] == [TOTAL, 10 * TOTAL, 100 * TOTAL]


def test_only_cures_that_work_are_offered():
    """Of the two spare columns, one is new on each row, and would make a meter of each."""
    rows = [f"Main,{{time}},{wing},x{wing}{{n}},{{use}}{zeros}" for wing, zeros in (("east", ""), ("west", "0"))]
    content = hourly("meter,time,wing,token,L", *rows)
    offered = [shlex.split(answer) for answer in answers(content, "--meter-column meter")]
    assert offered == [["--meter-column", "meter", "--meter-column", "wing"]]


@pytest.mark.parametrize(("every", "offered"), [(48, ["--skip-bad-rows"]), (4, [])])
def test_skipping_is_offered_only_where_it_loses_next_to_nothing(every, offered):
    content = hourly("time,Gym (L)", lambda time, use, n, **_: f"{time if (n + 1) % every else f'{time} soon?'},{use}")
    assert answers(content) == offered


def test_form_of_time_is_offered_only_if_it_fits():
    assert answers(monthly("Month,Use (m3)", "{first:%b-%y},{use}")) == ["--time-format %b-%y"]
    assert answers(monthly("Month,Use (m3)", "week {first:%W},{use}")) == []
