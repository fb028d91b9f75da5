"""Opening a file as tables of text cells, whatever its packing, encoding and dialect."""

import csv
import gzip
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any

import openpyxl

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.encodings import blocks, detect_encoding
from wfdd_db.client.importer.numbers import looks_like_number
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.stamps import looks_like_date

MOST_COLUMNS = 5000
LONGEST_LINE = 1 << 20
LARGEST_UNPACKED = 4 << 30
LARGEST_WORKBOOK = 1 << 30
# Exports pack some 10 to 30 times. The ratio refuses a bomb long before the size would.
HIGHEST_PACKING_RATIO = 200
ALWAYS_UNPACKED = 32 << 20
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}

Row = tuple[int, list[str]]  # its line number, and its cells


@dataclass
class Table:
    label: str  # for messages
    name: str  # for a meter that the table does not name
    format: str
    rows: Callable[[], Iterator[Row]]  # from the top, each time
    lines: int
    separator: str | None = None


def open_tables(file: str, options: Options, cleanup: ExitStack) -> list[Table]:
    """The table in a text file, or one for each sheet of a workbook. "-" is standard input."""
    label, name = ("standard input", "meter") if file == "-" else (file, Path(file.removesuffix(".gz")).stem)
    if file == "-":
        path = _spool(sys.stdin.buffer, label, LARGEST_UNPACKED, cleanup)
    elif Path(file).is_file():
        path = Path(file)
    else:  # a pipe, which can be read only once
        path = _spool(cleanup.enter_context(Path(file).open("rb")), label, LARGEST_UNPACKED, cleanup)  # noqa: SIM115
    if next(blocks(path), b"").startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                path = _spool(packed, label, _unpacking_limit(path, LARGEST_UNPACKED), cleanup)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise UserError(f"{label} is a damaged gzip file: {error}", "Export or download it again.") from error
    head = next(blocks(path), b"")
    if head.startswith(b"PK"):
        return _sheets(path, label, name, options, cleanup)
    if head.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise UserError(f"{label} is a PDF, or an old or locked Excel file.", "Save it as .xlsx or CSV.")
    return [_text_table(path, label, name, options)]


def _unpacking_limit(path: Path, largest: int) -> int:
    return min(largest, max(ALWAYS_UNPACKED, HIGHEST_PACKING_RATIO * path.stat().st_size))


def _too_large(label: str, limit: int) -> UserError:
    return UserError(f"{label} unpacks to more than its limit of {limit >> 20:,} MB.", "Import it as plain CSV files.")


def _spool(stream: IO[bytes] | gzip.GzipFile, label: str, limit: int, cleanup: ExitStack) -> Path:
    """Copy to a temporary file, since the survey and the import each read from the top."""
    copy = cleanup.enter_context(NamedTemporaryFile(prefix="wfdd-"))  # noqa: SIM115
    while block := stream.read(1 << 20):
        copy.write(block)
        if copy.tell() > limit:
            raise _too_large(label, limit)
    copy.flush()
    return Path(copy.name)


def _text_table(path: Path, label: str, name: str, options: Options) -> Table:
    lines = _count_lines(path, label)
    encoding = options.encoding or detect_encoding(path)

    def rows(separator: str) -> Iterator[Row]:
        with path.open(encoding=encoding, newline="") as file:
            reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
            line = 1
            try:
                for cells in reader:
                    if len(cells) > MOST_COLUMNS:
                        raise _too_wide(label, line)
                    yield line, cells
                    line = reader.line_num + 1
            except UnicodeError as error:
                damaged = _undecodable_line(path, encoding)
                raise UserError(
                    f"{label}, line {damaged}: this is not {encoding} text.", "Mend the line, or give --encoding."
                ) from error
            except csv.Error as error:
                raise UserError(
                    f"{label}, line {line}: {error}", "Look there for a quote that is not closed."
                ) from error

    separator = options.separator or max(SEPARATORS, key=lambda candidate: _rows_with_readings(rows(candidate)))
    # Nothing marks a code page, and a few words can fit several.
    doubt = "" if options.encoding or encoding.startswith("utf") else " (a guess; if names look wrong, give --encoding)"
    described = f"{encoding} text{doubt}, separated by {SEPARATORS.get(separator, repr(separator))}"
    return Table(label, name, described, partial(rows, separator), lines, separator)


def _undecodable_line(path: Path, encoding: str) -> int:
    with path.open(encoding=encoding, errors="replace") as file, suppress(UnicodeError):
        return next((number for number, line in enumerate(file, start=1) if "\ufffd" in line), 1)
    return 1


def _too_wide(label: str, line: int) -> UserError:
    return UserError(f"{label}, line {line}: more than the limit of {MOST_COLUMNS:,} columns.", "Split the file.")


def _count_lines(path: Path, label: str) -> int:
    lines = unbroken = 0
    for block in blocks(path):
        last_break = max(block.rfind(b"\n"), block.rfind(b"\r"))
        unbroken = unbroken + len(block) if last_break < 0 else len(block) - last_break
        if unbroken > LONGEST_LINE:
            raise UserError(
                f"{label}, line {lines + 1}: longer than the limit of {LONGEST_LINE >> 20} MB.",
                "Check that this is a CSV export, with one row to a line.",
            )
        lines += block.count(b"\n") or block.count(b"\r")
    return lines


def _rows_with_readings(rows: Iterator[Row]) -> int:
    """How well a separator fits. General sniffers are misled by title rows and decimal commas."""
    count = 0
    try:
        for _, cells in islice(rows, 300):
            count += len(cells) > 1 and any(map(looks_like_date, cells[:20])) and any(map(looks_like_number, cells))
    except UserError:
        return count  # with the right separator, the survey will meet this error again
    return count


def _sheets(path: Path, label: str, name: str, options: Options, cleanup: ExitStack) -> list[Table]:
    def unreadable(error: Exception) -> UserError:
        return UserError(f"{label} is not a readable .xlsx workbook: {error}", "Save it again as .xlsx or CSV.")

    def rows(sheet: Any) -> Iterator[Row]:
        try:
            for line, cells in enumerate(sheet.values, start=1):
                if len(cells) > MOST_COLUMNS and any(cell is not None for cell in cells[MOST_COLUMNS:]):
                    raise _too_wide(label, line)
                yield line, [_cell_text(cell) for cell in cells[:MOST_COLUMNS]]
        except UserError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise unreadable(error) from error

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > (limit := _unpacking_limit(path, LARGEST_WORKBOOK)):
                raise _too_large(label, limit)
        file = cleanup.enter_context(path.open("rb"))
        book = cleanup.enter_context(closing(openpyxl.load_workbook(file, read_only=True, data_only=True)))
    except UserError:
        raise
    except Exception as error:
        raise unreadable(error) from error

    tables = []
    for sheet in book.worksheets:
        if options.sheet in (None, sheet.title):
            lines = sheet.max_row or 0
            sheet.reset_dimensions()  # some programs record them wrongly
            own_name = sheet.title if len(book.worksheets) > 1 else name
            tables.append(Table(f"{label}, sheet {sheet.title}", own_name, "xlsx", partial(rows, sheet), lines))
    if not tables:
        raise UserError(f"{label} has no sheet {options.sheet}.", f"Give --sheet one of: {', '.join(book.sheetnames)}.")
    return tables


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # With an exponent, which tells the number reader that this point is no thousands mark.
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    if isinstance(cell, datetime):  # Excel's fractions of a day miss the second
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
