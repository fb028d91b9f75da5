"""A program: copy_sheets.py WORKBOOK FOLDER UNPACKED_SIZE writes each sheet to the folder as CSV, named by its number.

It prints JSON: each sheet's title and lines, or what is wrong. It prints nothing if it has hit a limit.
"""

import csv
import json
import re
import resource
import sys
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook

from wfdd_db.client.importer.formats.table import MOST_COLUMNS, number_text

MOST_ROWS, LONGEST_CELL = 1 << 20, 1 << 15  # as in Excel


def memory_for(size: int) -> int:
    """A real sheet takes some four times its unpacked size."""
    return (250 << 20) + 6 * size


def _copied(workbook: str, folder: str, size: int) -> Iterator[tuple[str, int]]:
    spare_cells = 8_000_000 + size
    book = CalamineWorkbook.from_path(workbook)
    for number, title in enumerate(book.sheet_names):
        sheet = book.get_sheet_by_name(title)
        (_, left), (bottom, right) = sheet.start or (0, 0), sheet.end or (-1, -1)
        spare_cells -= (bottom + 1) * (right + 1)
        if bottom >= MOST_ROWS or right >= MOST_COLUMNS or spare_cells < 0:
            raise ValueError(
                f"the sheet {title} reaches row {bottom + 1:,} and column {right + 1:,}. The limits are"
                f" {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, which may not be nearly all empty."
            )
        with Path(folder, str(number)).open("w", encoding="utf-8", newline="") as copy:
            rows = sheet.iter_rows() if sheet.end else ()
            csv.writer(copy).writerows([""] * left + list(map(_text, cells)) for cells in rows)
        yield title, bottom + 1


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):  # Excel's fractions of a day miss the second
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)[:LONGEST_CELL].replace("\0", "")


def main(workbook: str, folder: str, size: int) -> None:
    limits = {resource.RLIMIT_AS: memory_for(size), resource.RLIMIT_CPU: 10 + (size >> 20), resource.RLIMIT_CORE: 0}
    for limit, most in limits.items():
        allowed = resource.getrlimit(limit)[1]
        resource.setrlimit(limit, (most if allowed < 0 else min(most, allowed), allowed))
    try:
        json.dump(list(_copied(workbook, folder, size)), sys.stdout)
    except MemoryError:
        pass
    except BaseException as error:  # the library's panics are no Exception
        if not re.search("overflow|limit exceeded", str(error)):
            json.dump(str(error), sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
