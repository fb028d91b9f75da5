"""What each column of an export is taken for, and whose readings each row holds."""

from datetime import timedelta

import pytest

from tests.client.exports import FIRST_HOUR, TOTAL, USE, hourly, offered, read
from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.reading import reader
from wfdd_db.client.importer.suggest import sample

LITRES, RISE = ("volume", "L", TOTAL), TOTAL - USE[0]
DAY = timedelta(days=1)


def epoch(time):
    return int((time - FIRST_HOUR).total_seconds()) + 1718236800


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Customer Code", "0042117"),
        ("contractnumber", "77"),
        ("Account #", "12"),
        ("gsrn", "571313180400012345"),
        ("Entry No", "{register}"),
        ("moment", lambda time, **_: epoch(time)),
        ("dagnr", "{time:%Y%m%d}"),
        ("Billing days", "1"),
        ("type", "0"),
        ("Aussentemperatur", "{n}.5"),
        ("Outside temp", "{n}"),
        ("Supply (°C)", "{n}"),
        ("Usage cost", "0.{use}"),
        ("Amount ($)", "0.{use}"),
        ("Price per m3", "2.{n}"),
        ("EnergyPriceKwh", "0.{n}"),
        ("Inlet (bar)", "3.{n}"),
        ("Previous reading", "{register}"),
        ("rssi_dbm", "-{use}"),
    ],
)
def test_other_numbers_are_no_meter(header, cell):
    row = (lambda **at: f"{at['time']},{cell(**at)},{at['use']}") if callable(cell) else f"{{time}},{cell},{{use}}"
    found = read(hourly(f"time,{header},Gym", row), "--unit L")
    assert (found.meters, found.warnings) == ({"Gym": LITRES}, "")


@pytest.mark.parametrize(
    "name",
    ["Price Hall", "Cost centre 4", "Pressure zone", "Level 2", "Day centre", "Building No 5", "Quality Lab", "Bar",
     "Low temperature hot water", "Main line", "Room3", "Block CF", "Pyramid", "Unit 4", "Error Street"],
)  # fmt: skip
def test_place_is_not_taken_for_the_thing_in_its_name(name):
    assert read(hourly(f"time,{name},Gym", "{time},{use},{use}"), "--unit L").meters == {name: LITRES, "Gym": LITRES}


@pytest.mark.parametrize(("value", "name"), [("Gym (L)", "Gym"), ("Consumption", "Consumption")])
def test_doubtful_column_is_named_and_its_hint_adds_it(value, name):
    content = hourly(f"time,{value},annex", "{time},{use},{use}")
    found = read(content, "--unit L")
    assert list(found.meters.values()) == [LITRES]
    hint = offered(found.warnings, "unit").replace("UNIT", "gal")
    assert read(content, f"--unit L {hint}").meters == {name: LITRES, "annex": ("volume", "gal", TOTAL)}


def test_gauge_is_imported_when_asked_for():
    content = hourly("time,Gym (L),Boiler temperature", "{time},{use},{use}")
    assert read(content, "--kind 'Boiler temperature=gauge'").meters["Boiler temperature"] == ("gauge", None, TOTAL)


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("time,Index,Index unit,Use,Use unit", "{time},{register},m3,{use},gal", ("Index", "Use")),
        ("time,UseUOM,IndexUOM,Index,Use", "{time},gal,m3,{register},{use}", ("Index", "Use")),
        ("time,Index,Unit,Use,Unit", "{time},{register},m3,{use},gal", ("Index", "Use")),
        ("time,Unit,Index,Unit.1,Use", "{time},m3,{register},gal,{use}", ("Index", "Use")),
        ("time,Value1,Value2,Unit1,Unit2", "{time},{register},{use},m3,gal", ("Value1", "Value2")),
        ("time,Index (m3),Use,Units", "{time},{register},{use},gal", ("Index", "Use")),
        ("time,Index,Use,Use unit,Air,Air unit,Index unit", "{time},{register},{use},gal,{n},°C,m3", ("Index", "Use")),
        (",Main [m3],,Pool [gal],\ntime,Index,Cost,Use,Status", "{time},{register},1.{n},{use},ok", ("Index", "Use")),
        (",Hall,Gym\n,Analog,Analog\n,m3,gal", "{time},{register},{use}", ("Hall", "Gym")),
        (",Hall,,Gym,\ntime,Value,Unit,Value,Unit", "{time},{register},m3,{use},gal", ("Hall", "Gym")),
        ("TIMESTAMP,RECORD,Hall,Gym\nTS,RN,m3,gal\n,,Smp,Tot", "{time},{n},{register},{use}", ("Hall", "Gym")),
        (
            "CH1:,Hall,m3\nCH2:,Gym,gal\nCH3:,Pool\n\ntime,CH1,CH2,CH3",
            "{time},{register},{use},No Data",
            ("Hall", "Gym"),
        ),
        ("P1 = Hall\nP2 = Gym\ntime,P1 (m3),P2 (gal)", "{time},{register},{use}", ("Hall", "Gym")),
        ("time,Main (m3),Main (gal)", "{time},{register},{use}", ("Main", "Main (2)")),
    ],
)
def test_each_column_has_its_own_name_and_unit(header, row, names):
    expected = ("counter", "m3", RISE), ("volume", "gal", TOTAL)
    assert read(hourly(header, row)).meters == dict(zip(names, expected, strict=True))


@pytest.mark.parametrize(
    ("header", "row", "unit", "scale"),
    [
        ("time,Usage (CF)", "{time},{use}", "ft3", None),
        ("time,WaterUsageGallons", "{time},{use}", "gal", None),
        ("time,flow_m3_h", "{time},{use}", "m3/h", None),
        ("time,importkwh", "{time},{use}", "kWh", None),
        ("time,Usage (100 gal)", "{time},{use}", "gal", 100),
        ("time,Usage,UOM", "{time},{use},10 CF", "ft3", 10),
        ("time,Usage,UOM", "{time},{use},1000 GAL", "kgal", None),
    ],
)
def test_spellings_of_units(header, row, unit, scale):
    (settings,) = read(hourly(header, row)).settings.values()
    assert (settings["unit"], settings.get("scale")) == (unit, scale)


def test_unknown_unit_is_named():
    with pytest.raises(UserError, match='"acre-feet" is not a unit'):
        read(hourly("time,Use,Use unit", "{time},{use},acre-feet"))


def test_values_that_a_dashboard_shortened():
    def prefixed(time, use, **_):
        return f"{time},{use / 10} kL" if use > 9 else f"{time},{use}00 L"

    assert read(hourly("time,Gym", prefixed)).meters == {"Gym": ("volume", "L", 100 * TOTAL)}
    assert read(hourly("time,Gym", prefixed), "--unit m3").meters == {"Gym": ("volume", "m3", TOTAL / 10)}
    assert read(hourly("time,Gym", "{time},{use}000 mL")).meters == {"Gym": LITRES}
    found = read(hourly("time,Gym (L)", "{time},{use}.5 K"))
    assert found.meters == {"Gym": ("volume", "L", 1000 * TOTAL + 500 * len(USE))}
    assert "multiplied out" in found.warnings


def test_hint_for_one_meter_leaves_the_others_alone():
    content = hourly("time,Main (m3 x10),Gym (L)", "{time},{use},{use}")
    with pytest.raises(UserError) as refusal:
        read(content)
    found = read(content, offered(refusal.value, "unit", "set")).settings
    assert [(own["unit"], own.get("scale")) for own in found.values()] == [("m3", 10), ("L", None)]

    content = hourly("time,Main (L),Gym (L),Pool (L)", "{time},{use},{register},7")
    with pytest.raises(UserError) as refusal:
        read(content)
    found = read(content, offered(refusal.value, "kind")).settings
    assert [own["kind"] for own in found.values()] == ["volume", "counter", "counter"]


def test_unit_for_all_is_for_those_that_lack_one():
    content = hourly("meter,time,value,unit", "a,{time},{use},L", "b,{time},{use},")
    assert read(content, "--unit gal").meters == {"a": LITRES, "b": ("volume", "gal", TOTAL)}
    assert "though the file says L" in read(hourly("time,a (L)", "{time},{use}"), "--unit gal").warnings


def test_use_and_register_that_cannot_share_a_unit():
    content = hourly("time,Reading,Usage,Units", lambda time, use, register, **_: f"{time},{register / 1000},{use},L")
    found = read(content)
    assert "1000 times the rise" in found.warnings
    cured = read(content, offered(found.warnings, "unit").replace("UNIT", "m3"))
    assert cured.meters == {"Reading": ("counter", "m3", RISE / 1000), "Usage": LITRES}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Status", "{ok}", '"{fault,stale}"'),
        ("Status", "{alarm}", "{down}"),
        ("Quality", "192", "24"),
        ("Quality", "Good", "Bad_NotConnected"),
        ("valid", "true", "false"),
        ("Error", "0", "1"),
        ("Reliability", "no-fault-detected", "comm failure"),
        ("Info", "OK", "Offline"),
    ],
)
def test_row_with_a_bad_status_is_no_reading(header, good, bad):
    content = hourly(f"time,{header},Gym (L)", lambda time, use, n, **_: f"{time},{bad if n < 9 else good},{use}")
    found = read(content)
    assert (found.meters, found.warnings) == ({"Gym": ("volume", "L", sum(USE[9:]))}, "")
    assert read(content, "--status-column none").meters == {"Gym": LITRES}


@pytest.mark.parametrize("header", ["time,a (L),Status,b (L),Status", "time,a (L),a flag,b (L),b flag"])
def test_status_belongs_to_its_own_column(header):
    content = hourly(header, lambda time, use, n, **_: f"{time},{use},ok,{use},{'ok' if n else 'bad'}")
    assert read(content).meters == {"a": LITRES, "b": ("volume", "L", RISE)}


@pytest.mark.parametrize(("usual", "odd"), [("0", "64"), ("Actual", "Estimated"), ("A", "X")])
def test_doubtful_status_is_kept_with_a_hint(usual, odd):
    content = hourly("time,Gym (L),Quality", lambda time, use, n, **_: f"{time},{use},{usual if n else odd}")
    found = read(content)
    assert found.meters == {"Gym": LITRES}
    assert read(content, offered(found.warnings, "bad-status")).meters == {"Gym": ("volume", "L", RISE)}


def test_status_of_other_equipment_drops_no_reading():
    found = read(hourly("time,Gym (L),Battery status,Pump fault", "{time},{use},failed,1"))
    assert (found.meters, found.warnings) == ({"Gym": LITRES}, "")


def test_header_and_column_of_units_that_disagree():
    content = hourly("time,Gym (L),Billing units", "{time},{use},CCF")
    assert read(content, offered(read(content).warnings, "unit")).meters == {"Gym": LITRES}


def test_file_of_bad_statuses_says_so():
    content = hourly("time,Gym (L),status", "{time},{use},TEMPORARY_ERROR")
    with pytest.raises(UserError, match="only rows with a bad status") as refusal:
        read(content)
    assert read(content, offered(refusal.value, "good-status")).meters == {"Gym": LITRES}


@pytest.mark.parametrize(
    ("header", "rows", "names"),
    [
        ("file,time,L,zone", ["x.csv,{time},{use},N", "y.csv,{time},{use},N", "z.csv,{time},{use},S"], "NS"),
        ("site,time,L,channel", ["HQ,{time},{use},1", "HQ,{time},{use},2"], "12"),
        (
            "tag,time,L",
            ["Süd\u00a0 A,{time},{use}", "Su\u0308d A\u200b,{time},{use}", "B,{time},{use}"],
            ["Süd A", "B"],
        ),
    ],
)
def test_rows_are_told_apart_by_the_column_that_names_meters(header, rows, names):
    assert read(hourly(header, *rows)).meters == dict.fromkeys(names, LITRES)


def test_make_of_meter_does_not_merge_the_meters():
    rows = "multical,Tap,{time},{use}", "multical,Shower,{time:%F %H}:07,{use}"
    assert read(hourly("meter,name,time,L", *rows)).meters == {"Tap": LITRES, "Shower": LITRES}


def test_short_numbers_that_tell_rows_apart():
    content = hourly("time,Objekt,Menge", "{time},17,{use}", lambda time, n, **_: f"{time},18,{USE[-1 - n]}")
    assert read(content, "--unit L").meters == {"17": LITRES, "18": LITRES}


def test_unknown_column_beside_water_is_pointed_out():
    content = hourly("time,Water,Besucher", "{time},{use},{use}")
    assert read(content, "--unit L").warnings.startswith('"Besucher": unlike the columns beside it')


def test_stopped_register_among_meters_is_no_id():
    content = hourly("time,Hall,Gym,Pool", "{time},{register},1234567,{register}")
    assert read(content, "--unit L").meters["Gym"] == ("counter", "L", 0)


def test_name_in_two_columns():
    rows = [f"{house},{tap},{{time}},{{{value}}}" for house, tap, value in
            [("A", "hot", "use"), ("A", "cold", "n"), ("B", "hot", "register"), ("B", "cold", "use")]]  # fmt: skip
    assert list(read(hourly("building,supply,time,L", *rows)).meters) == ["A hot", "A cold", "B hot", "B cold"]


@pytest.mark.parametrize("later", [timedelta(0), 2 * DAY])
@pytest.mark.parametrize("sampled", [30, 2000])
@pytest.mark.parametrize("header", ["MPR", "Anlage", "Meter"])
def test_ids_one_after_another(monkeypatch, header, sampled, later):
    monkeypatch.setattr(sample, "SAMPLE_ROWS", sampled)
    content = hourly(f"{header},time,L", "7000011,{time},{use}")
    content += hourly("", "7000022,{time},{use}", first=FIRST_HOUR + later, uses=USE[::-1])
    assert read(content).meters == {"7000011": LITRES, "7000022": LITRES}


def test_text_that_may_name_meters_is_pointed_out():
    content = hourly("Strang,time,L", lambda time, use, n, **_: f"{'Nord' if n < 24 else 'Ost'},{time},{use}")
    assert list(read(content, offered(read(content).warnings, "meter-column")).meters) == ["Nord", "Ost"]


def test_rows_of_other_sensors_are_left_out():
    rows = "tap,{time},{use}", "hall_temperature,{time},{n}", "water_cost,{time},{n}"
    content = hourly("entity_id,last_updated,state", *rows)
    found = read(content, "--unit L")
    assert found.meters == {"tap": LITRES}
    assert '"hall_temperature", "water_cost"' in found.warnings
    assert read(content, f"--unit L {offered(found.warnings, 'kind')}").settings["hall_temperature"]["kind"] == "gauge"


def test_two_units_by_row():
    found = read(hourly("time,Gym,Unit", "{time},{n},kWh", "{time},{use},m³"))
    assert found.meters == {"Gym": ("volume", "m3", TOTAL)}
    assert "only m³ is taken" in found.warnings
    content = hourly("time,Gym,Unit", "{time},{register},m3", "{time},{use},L")
    with pytest.raises(UserError) as refusal:
        read(content)
    assert read(content, offered(refusal.value, "where")).meters == {"Gym": ("counter", "m3", RISE)}
    assert read(content, "--where Unit=L").meters == {"Gym": LITRES}


@pytest.mark.parametrize("batch", [20, 1000])
def test_totals_without_a_label(monkeypatch, batch):
    monkeypatch.setattr(reader, "BATCH_CELLS", batch)
    header, *rows = hourly("time,Gym (L)", "{time},{use}").splitlines()
    by_day = [*rows[:24], f",{sum(USE[:24])}", *rows[24:], f",{sum(USE[24:])}"]
    for lines in ([*rows, ",", f",{TOTAL}"], [f",{TOTAL}", *rows], [*by_day, f"Razem,{TOTAL}"]):
        assert read("\n".join([header, *lines])).meters == {"Gym": LITRES}
    assert "sum of all the others" in read("\n".join([header, *rows, f"2024-07-01,{TOTAL}"])).warnings


def test_column_of_totals_without_a_header():
    content = hourly("time,a,b,", lambda time, use, **_: f"{time},{use},{use},{2 * use}")
    assert read(content, "--unit L").meters == {"a": LITRES, "b": LITRES}


@pytest.mark.parametrize(
    ("header", "row", "medium"),
    [
        ("time,Gas (m3)", "{time},{use}", "gas"),
        ("time,Gas Street (m3)", "{time},{use}", None),
        ("time,Fernwärme (MWh)", "{time},{use}", "heat"),
        ("time,Heat pump (kWh)", "{time},{use}", None),
        ("time,Power house (m3)", "{time},{use}", None),
        ("time,Usage (CCF),Commodity", "{time},{use},Natural gas", "gas"),
    ],
)
def test_medium(header, row, medium):
    (settings,) = read(hourly(header, row)).settings.values()
    assert settings.get("medium") == medium


def test_bad_cells_count_once_for_each_row_and_only_under_the_meter_that_is_asked_for():
    content = hourly(
        "time,A (L),B (L),C (L)",
        lambda time, use, n, **_: f"{time},{use},{'x,x' if n >= 180 else f'{use + 1},{use + 2}'}",
        uses=USE * 4,
    )
    with pytest.raises(UserError, match="has 12 bad rows"):
        read(content)
    assert read(content, "--meter A").meters == {"A": ("volume", "L", 4 * TOTAL)}
