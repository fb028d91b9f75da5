"""Formats other than CSV and xlsx: the same readings, the same limits, or the format's name."""

import gzip
import json
import re
import sqlite3
import zipfile
from contextlib import closing
from datetime import timedelta, timezone
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
import xlwt

from tests.client.exports import FIRST_HOUR, TOTAL, USE, hourly, read
from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.formats.archives import ALWAYS_UNPACKED, MOST_MEMBERS

ROWS = [(FIRST_HOUR + timedelta(hours=n), use + 0.125) for n, use in enumerate(USE)]
READINGS = [(time.replace(tzinfo=timezone.utc).timestamp(), value) for time, value in ROWS]
CSV = hourly("time,Gym (L)", "{time},{use}.125")
ENTITIES = '<!DOCTYPE feed [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'


def saved(book):
    book.save(file := BytesIO())
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx():
    book = openpyxl.Workbook()
    book.active.append(["Printed", FIRST_HOUR, 3])
    sheet = book.create_sheet()
    for row in [("time", "Gym (L)"), *ROWS]:
        sheet.append(row)
    return saved(book)


def xls():
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Water")
    sheet = book.add_sheet("Use")
    day, clock = (xlwt.easyxf(num_format_str=form) for form in ("YYYY-MM-DD", "hh:mm"))
    for column, header in enumerate(["date", "time", "Gym (L)"]):
        sheet.write(0, column, header)
    for line, (time, value) in enumerate(ROWS, start=1):
        sheet.write(line, 0, time.date(), day)
        sheet.write(line, 1, time.time(), clock)
        sheet.write(line, 2, value)
    sheet.write(99, 0, "2024-07-01")
    sheet.write(99, 1, "00:00")
    sheet.row(99).set_cell_error(2, "#N/A!")
    return saved(book)


def ods(more_rows="", opening=""):
    cell = '<table:table-cell office:value-type="{0}" office:{1}value="{2}"/>'.format
    words = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    gap = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    rows = [[words("date"), gap(3), words("Gym<text:s/>(L)")]] + [
        [cell("date", "date-", time.date()), cell("time", "time-", f"PT{time:%HH%MM}00S"), gap(2),
         cell("float", "", value), gap(16000)]
        for time, value in ROWS
    ]  # fmt: skip
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("table", "office", "text")
    )
    content = (
        f'{opening}<office:document-content {spaces}><table:table table:name="Use">'
        + "".join(f"<table:table-row>{''.join(cells)}</table:table-row>" for cells in rows)
        + f'{more_rows}<table:table-row table:number-rows-repeated="1048000">{gap(1)}</table:table-row>'
        "</table:table></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def entry(content, title="", **links):
    tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, hrefs in links.items() for href in hrefs.split())
    return f"<entry>{tags}<title>{title}</title><content>{content}</content></entry>"


def green_button(*points):
    """Each point is its title, the code of its service, and its reading type."""
    block = "".join(
        f"<e:IntervalReading><e:timePeriod><e:start>{time:.0f}</e:start></e:timePeriod>"
        f"<e:value>{1000 * value:.0f}</e:value></e:IntervalReading>"
        for time, value in READINGS
    )
    entries = []
    for n, (title, service, reading_type) in enumerate(points):
        category = f"<e:ServiceCategory><e:kind>{service}</e:kind></e:ServiceCategory>"
        entries += [
            entry(f"<e:UsagePoint>{category}</e:UsagePoint>", title, self=f"P/{n}", related=f"P/{n}/M"),
            entry("<e:MeterReading/>", self=f"P/{n}/M/1", up=f"P/{n}/M", related=f"B/{n} T/{n}"),
            entry(f"<e:IntervalBlock>{block}</e:IntervalBlock>", up=f"B/{n}"),
        ]
        facts = "".join(f"<e:{tag}>{value}</e:{tag}>" for tag, value in reading_type.items())
        entries.insert(0, entry(f"<e:ReadingType>{facts}</e:ReadingType>", self=f"T/{n}"))
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'


def json_lines():
    records = ({"at": time.isoformat(), "Gym (L)": value, "radio": {"rssi": -70}} for time, value in ROWS)
    return "\n".join(map(json.dumps, records)) + "\n"


def json_document():
    values = [{"at": time.isoformat(), "value": value} for time, value in ROWS]
    return json.dumps({"result": {"meters": [{"name": "Gym", "unit": "L", "values": values}]}}, indent=1)


GYM = "Gym", 2, {"uom": 134, "powerOfTenMultiplier": -3}
FORMATS = {
    "zip": lambda: zipped(
        {"a/use.csv": CSV, "readme.txt": "Thanks", "bill.pdf": "%PDF-1.4", "__MACOSX/._use.csv": "\1"}
    ),
    "zip of parts": lambda: zipped({"1.csv.gz": gzip.compress(CSV.encode()), "../2.xlsx": xlsx()}),
    "xlsx with a cover": xlsx,
    "xls": xls,
    "ods": ods,
    "json lines": json_lines,
    "json": json_document,
    "json on one line": lambda: json_document().replace("\n", ""),
    "green button with its web page": lambda: zipped(
        {"use.xml": green_button(GYM), "use.html": '<html xmlns:e="http://naesb.org/espi"><p>Use<br></html>'}
    ),
    "json lines in utf-16": lambda: json_lines().encode("utf-16"),
    "green button": lambda: green_button(GYM),
}


@pytest.mark.parametrize("form", FORMATS)
def test_same_readings(form):
    found = read(FORMATS[form](), name="download")
    assert (found.readings, found.settings["Gym"]["unit"], found.warnings) == ({"Gym": READINGS}, "L", "")


def test_named_columns_need_be_only_on_the_sheets_with_readings():
    assert read(xls(), "--time-column date --column Gym").readings == {"Gym": READINGS}
    with pytest.raises(UserError, match='one of: "time", "Gym'):
        read(xlsx(), "--column Pool")


@pytest.mark.parametrize(
    ("code", "unit", "factor"),
    [(31, "MJ", 1e-6), (45, "m3/s", 1), (82, "L/s", 1), (120, "ft3", 1), (132, "kBtu", 1e-3), (156, "L", 1),
     (157, "L", 1), (166, "m3", 1), (167, "m3", 1)],
)  # fmt: skip
def test_green_button_units(code, unit, factor):
    found = read(green_button(("Gym", 4, {"uom": code})))
    assert (found.settings["Gym"]["unit"], found.readings["Gym"][0][1]) == (unit, pytest.approx(1125 * factor))
    assert (found.settings["Gym"].get("medium") == "heat") == (unit in ("MJ", "kBtu"))


def test_green_button_readings_need_no_period_nor_a_unit_and_forecasts_are_none():
    content = green_button(("Gym", 2, GYM[2] | {"intervalLength": 3600}), ("Next", 2, GYM[2] | {"defaultQuality": 12}))
    start = f"<e:IntervalBlock><e:interval><e:start>{READINGS[0][0]:.0f}</e:start></e:interval>"
    content = re.sub("<e:timePeriod>.*?</e:timePeriod>", "", content).replace("<e:IntervalBlock>", start)
    assert read(content).readings == {"Gym": READINGS}
    qualities = "".join(f"<e:ReadingQuality><e:quality>{code}</e:quality></e:ReadingQuality>" for code in (12, 17))
    assert read(content.replace("<e:value>", qualities + "<e:value>", 1)).readings == {"Gym": READINGS[1:]}
    assert read(green_button(("Gym", 2, {"powerOfTenMultiplier": -3})), "--unit L").readings == {"Gym": READINGS}


def test_green_button_series_each_have_their_own_reading_type():
    found = read(green_button(GYM, ("Boiler", 1, {"uom": 119}), ("Roof", 0, {"uom": 72, "flowDirection": 19})))
    total = TOTAL + 0.125 * len(USE)
    assert found.meters == {"Gym": ("volume", "L", total), "Boiler": ("volume", "ft3", 1000 * total)}
    assert found.settings["Boiler"]["medium"] == "gas"


def test_line_of_json_that_was_cut_short():
    content = json_lines() + '{"at": "2024-07-01T00:00:00", "Gym'
    with pytest.raises(UserError, match="line 49: this is not a whole JSON object"):
        read(content)
    assert read(content, "--skip-bad-rows").readings == {"Gym": READINGS}


def test_nem12():
    day = ",".join(map(str, USE))
    content = f"""100,NEM12,202401200000,X,Y
200,400,E1Q1,1,E1,N1,9,kWh,30,
300,20240113,{day},A,,,,
300,20240114,{day},V,,,,
400,1,1,N,,
400,2,48,A,,
200,400,E1B1,3,B1,N1,9,kWh,30,
300,20240113,{day},A,,,,
200,400,E1Q1,2,Q1,N1,9,kVArh,30,
300,20240113,{day},A,,,,
900
"""
    found = read(content, "--time-zone Australia/Sydney")
    assert found.meters == {"400 E1": ("volume", "kWh", 2 * TOTAL - USE[0])}
    assert found.readings["400 E1"][0][0] % 86400 == 14 * 3600  # on market time, though Sydney is on summer time
    with pytest.raises(UserError, match="line 3: this NEM12 record is damaged"):
        read(content.replace(",30,", ",15,"))
    with pytest.raises(UserError, match="line 3: this NEM12 record is damaged"):
        read(content.replace("300,20240113", ",20240113"))


def sqlite():
    with closing(sqlite3.connect("logger")) as db:
        db.execute("CREATE TABLE readings (ts, value)")
    return Path("logger").read_bytes()


OVER_HALF = (b"x" * 999 + b"\n") * (ALWAYS_UNPACKED // 1900)
REFUSED = {
    "is a SQLite database": sqlite,
    "is a Parquet file": lambda: b"PAR1\x15\x04" + bytes(50),
    "is a PDF": lambda: zipped({"bill.pdf": "%PDF-1.7"}),
    "is an HTML page": lambda: "<html><body><table><tr><td>2024-06-13</td><td>1</td></tr></table></body></html>",
    "is XML other than": lambda: '<?xml version="1.0"?>\n<readings/>',
    "is damaged JSON": lambda: json_document()[:-9],
    "is a Word document": lambda: zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "binary file of an unknown format": lambda: bytes(range(256)),
    "zip file within another": lambda: zipped({"inner.zip": zipped({"a.csv": CSV})}),
    "method other than deflate": lambda: zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "is an empty zip": lambda: zipped({}),
    "limit of 1,000 files": lambda: zipped({f"{n}.csv": "" for n in range(MOST_MEMBERS + 1)}),
    "export.csv unpacks to more": lambda: zipped(dict.fromkeys(["a.gz", "b.gz"], gzip.compress(OVER_HALF))),
    "declares XML entities": lambda: ENTITIES + green_button(("&b;", *GYM[1:])),
    "export.csv declares XML entities": lambda: ods(opening=ENTITIES),
    "limit of 100 levels": lambda: green_button(("<a>" * 200, *GYM[1:])),
    "is damaged XML": lambda: green_button(GYM)[:-50],
    "not a readable .xls": lambda: xls()[:2000],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(message):
    with pytest.raises(UserError, match=message):
        read(REFUSED[message]())
