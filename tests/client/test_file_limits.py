"""Files that are small and would take for ever, and files that are damaged at random."""

import json
import random
import re
import zipfile
from contextlib import suppress
from io import BytesIO

import pytest

from tests.client.exports import hourly, read
from tests.client.test_file_formats import GYM, green_button, json_lines, ods, xlsx, zipped
from wfdd_db.client.errors import UserError

SHEET, STYLES = "xl/worksheets/sheet2.xml", "xl/styles.xml"
REPEATED = (
    '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float" office:value="1"'
    ' table:number-columns-repeated="{}"/></table:table-row>'
)


def xlsx_with(member, before, added):
    with zipfile.ZipFile(BytesIO(xlsx())) as book:
        members = {name: book.read(name).decode() for name in book.namelist()}
    return zipped(members | {member: members[member].replace(before, added + before)})


def with_row(cells, number=99):
    return xlsx_with(SHEET, "</sheetData>", f'<row r="{number}">{cells}</row>')


OVERSIZED = {
    "far down": (lambda: with_row('<c r="A2000000000"><v>1</v></c>', 2_000_000_000), "far below"),
    "far right": (lambda: with_row('<c r="XFD99"><v>1</v></c>'), "column 16,384"),
    "far corner": (lambda: with_row('<c r="XFD1048576"><v>1</v></c>', 1048576), "far below"),
    "long row": (lambda: with_row("<c/>" * 1_000_000), "16,384 cells"),
    "nesting": (lambda: with_row("<a>" * 5000 + "</a>" * 5000), "100 levels"),
    "styles": (lambda: xlsx_with(STYLES, "</cellXfs>", "<xf/>" * 2_000_000), "200,000 styles"),
    "repeated rows": (lambda: ods(REPEATED.format(10**9, 100)), "limit"),
    "repeated cells": (lambda: ods(REPEATED.format(1, 10**9)), "limit"),
}


@pytest.mark.parametrize("shape", OVERSIZED)
def test_oversized_workbook_is_refused(shape):
    make, message = OVERSIZED[shape]
    with pytest.raises(UserError, match=message):
        read(make())


SAMPLES = {
    "csv": lambda: hourly("meter;from;to;Use (L);status", "a;{time};{end};{use},5;ok", uses=range(1, 9)),
    "parts": lambda: "year,month,day,hour,L\n" + "".join(f"2024,6,13,{hour},{hour % 3}\n" for hour in range(9)),
    "json": lambda: json.dumps({"unit": "L", "rows": [{"at": f"2024-06-{day}", "use": day} for day in range(10, 19)]}),
    "json lines": lambda: "\n".join(json_lines().splitlines()[:8]),
    "green button": lambda: re.sub("(<e:IntervalReading>.*?){41}(?=<e:IntervalReading>)", "", green_button(GYM)),
    "nem12": lambda: "100,NEM12\n200,4,E1,1,E1,N1,9,kWh,360,\n300,20240113,1,2,3,1,V,,,,\n400,1,4,A,,\n900",
}
ODD = ["", "0", "-1", "99999999999", "1e999", '"', ",", ";", "\n", "\0", "{", "[", "<", "é", "²", "٣", "nan", "24:00"]


@pytest.mark.parametrize("form", SAMPLES)
def test_damaged_file_is_read_or_refused_with_a_cure(form):
    chance, words, flags = random.Random(form), re.findall(r"\w+|\W", SAMPLES[form]()), "--unit L --kind volume"
    assert read("".join(words), flags).meters
    for _ in range(40):
        damaged = list(words)
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(len(words))] = chance.choice([*ODD, *chance.sample(words, 5)])
        with suppress(UserError):
            assert read("".join(damaged), flags).meters
