"""The top of a table: where its header and its times are, and what its first rows hold."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import takewhile

from wfdd_db.client.importer.cells import vocabulary
from wfdd_db.client.importer.cells.names import name_key
from wfdd_db.client.importer.cells.numbers import is_blank, looks_like_number
from wfdd_db.client.importer.cells.stamps import is_written_date, looks_like_clock, looks_like_date
from wfdd_db.client.importer.cells.units import split_unit
from wfdd_db.client.importer.cells.vocabulary import words_in
from wfdd_db.client.importer.formats.table import Row, Table
from wfdd_db.client.importer.mapping import Mapping
from wfdd_db.client.importer.questions import MAPPING_ADVICE, Cure, NoReadings, NoSuchColumn
from wfdd_db.client.importer.suggest.headers import Header, read_headers

SAMPLE_ROWS = 2000
SAMPLE_CELLS = 100_000
TIME_WITHIN = 30  # columns from either edge
UNUSUAL_FORMS = {"%b-%y": "Mar-25", "%b %y": "Mar 25", "%m/%y": "03/25", "%Y%m": "202503"}  # too like others to guess


@dataclass(frozen=True)
class Sample:
    title_rows: list[list[str]]  # those above the header
    full_headers: list[Header]  # one for each column; empty where there is none
    header_line: int  # the data follows it; 0 without a header
    date_column: int
    rows: list[list[str]]  # those with a date, each as wide as the headers
    is_whole: bool  # the table has no more rows
    _cells: dict[int, list[str]] = field(default_factory=dict)

    @cached_property
    def headers(self) -> list[str]:
        return [header.text for header in self.full_headers]

    @property
    def titles(self) -> list[str]:
        return [" ".join(cells).strip() for cells in self.title_rows]

    def cells(self, column: int) -> list[str]:
        """Those that are not blank."""
        if column not in self._cells:
            self._cells[column] = [row[column].strip() for row in self.rows if not is_blank(row[column])]
        return self._cells[column]

    def words(self, column: int) -> frozenset[str]:
        return words_in(self.headers[column])

    def title_unit(self) -> str | None:
        units = {split_unit(cell)[1] for cells in self.title_rows for cell in cells} - {None}
        unit = units.pop() if len(units) == 1 else None
        # A title's multiple may be that of the bill, and not of these values.
        return f"x{unit}" if unit and unit[0].isdigit() else unit

    def column_named(self, name: str, flag: str) -> int:
        for headers in (self.headers, [header.own for header in self.full_headers]):
            if (column := column_among(headers, name)) is not None:
                return column
        raise no_such_column(self.headers, name, flag)

    @property
    def signature(self) -> list[str]:
        """The same for each export of one layout: its headers or, without any, the pattern of a row."""
        own = [header.own for header in self.full_headers]
        return list(filter(None, own)) or [re.sub(r"[\d.,]+", "0", cell) for cell in self.rows[0]]

    def name_of(self, column: int) -> str:
        """How a flag or a mapping file would name the column."""
        header = self.headers[column]
        return header if header and column_among(self.headers, header) == column else str(column + 1)


def column_among(headers: list[str], name: str) -> int | None:
    """By its header, with or without the unit, or by its number from 1."""
    column = _columns_by_name(tuple(headers)).get(name_key(name))
    if column is not None:
        return column
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(headers) else None


@lru_cache(maxsize=8)
def _columns_by_name(headers: tuple[str, ...]) -> dict[str, int]:
    """A whole header goes before one without its unit, and the first column before a later one."""
    names = [*enumerate(headers), *((column, split_unit(header)[0]) for column, header in enumerate(headers))]
    return {name_key(name): column for column, name in reversed(names)}


def no_such_column(headers: list[str], name: str, flag: str) -> NoSuchColumn:
    listed = ", ".join(f'"{header}"' for header in headers[:30] if header)
    choices = f", or one of: {listed}" if listed else ""
    return NoSuchColumn(f'There is no column "{name}".', advice=f"Give {flag} a column's number{choices}.")


def take_sample(table: Table, mapping: Mapping, most_rows: int | None = None) -> Sample:
    top, is_whole = _top_rows(table, most_rows or SAMPLE_ROWS)
    below = [row for row in top if mapping.header_line is None or row[0] > mapping.header_line]
    sample = _split_at_header(top, _date_column(below), is_whole, mapping)
    if table.joined:
        sample = _split_at_header(top, table.joined[0], is_whole, mapping)
    elif mapping.time_column and (sample.rows or any(sample.headers) or mapping.time_column[0].isdecimal()):
        date_column = sample.column_named(mapping.time_column[0], "--time-column")
        sample = _split_at_header(top, date_column, is_whole, mapping)
    if not sample.rows:
        line, cells = top[min(1, len(top) - 1)]
        raise NoReadings(
            f"{table.label} has no rows with a date and a number."
            f" Read as {table.format}, line {line} is {str(cells)[:200]}.",
            *(Cure(f"{it} would be March 2025", Mapping(time_format=form)) for form, it in UNUSUAL_FORMS.items()),
            advice="For times of another form, give --time-format."
            + (" If the line was split or decoded wrongly, give --separator or --encoding." if table.separator else "")
            + f"\n{MAPPING_ADVICE}",
        )
    return sample


def _top_rows(table: Table, most: int) -> tuple[list[Row], bool]:
    """Padded to one width; and whether they are all that there is."""
    top: list[Row] = []
    size, is_whole = 0, True
    for line, cells in (row for row in table.rows() if any(map(str.strip, row[1]))):
        if len(top) == most or (size > SAMPLE_CELLS and len(top) > 50):
            is_whole = False
            break
        top.append((line, cells))
        size += len(cells)
    if not top:
        raise NoReadings(f"{table.label} is empty.", advice="Export it again.")
    width = max(len(cells) for _, cells in top)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in top], is_whole


def _date_column(rows: list[Row]) -> int:
    """The column with most dates. A register can pass for a count of seconds, so written dates go first."""
    width = len(rows[0][1]) if rows else 0
    columns = [column for column in range(width) if min(column, width - column) < TIME_WITHIN]
    for is_date in (is_written_date, looks_like_date):
        found = {column: [cells[column] for _, cells in rows[:200] if is_date(cells[column])] for column in columns}
        most = max(map(len, found.values()), default=0)
        # Title rows hold a date or two as well.
        if most > 2 or (most and (len(rows) < 20 or is_date is looks_like_date)):
            full = [column for column in columns if len(found[column]) >= 0.8 * most]
            full = [column for column in full if len(set(found[column])) > 1] or full  # not a bill's or a download's
            named = [column for column in full if _is_headed(rows, column, vocabulary.TIME)]
            named = sorted(named or full, key=lambda column: _is_headed(rows, column, vocabulary.CLOSING))
            varied = Counter({column: len(set(found[column])) for column in named})
            return next(column for column in varied if varied[column] >= 0.5 * max(varied.values()))
    return 0


def _is_headed(rows: list[Row], column: int, words: frozenset[str]) -> bool:
    return any(words_in(cells[column]) & words for _, cells in rows[:30])


def _split_at_header(top: list[Row], date_column: int, is_whole: bool, mapping: Mapping) -> Sample:
    def is_data(cells: list[str]) -> bool:
        others = cells[:date_column] + cells[date_column + 1 :]
        return looks_like_date(cells[date_column]) and any(map(looks_like_number, others))

    if mapping.header_line is not None:
        above = [row for row in top if row[0] <= mapping.header_line]
    else:
        above = list(takewhile(lambda row: not is_data(row[1]), top))
        first_data = top[len(above)][1] if len(above) < len(top) else []
        while above and not _is_header(above[-1][1], first_data, date_column):
            above.pop()
    header_line, width = above[-1][0] if above else 0, len(top[0][1])
    rows = [cells for line, cells in top if line > header_line and looks_like_date(cells[date_column])]
    numeric = [at for at in range(width) if at != date_column and any(looks_like_number(row[at]) for row in rows[:50])]
    headers, title_rows = read_headers(above, date_column, numeric) if above else ([Header("", "")] * width, [])
    return Sample(title_rows, headers, header_line, date_column, rows, is_whole)


def _is_header(cells: list[str], first_data: list[str], date_column: int) -> bool:
    """It has words over the numbers. Totals, notes and damaged rows between it and the data do not."""
    if looks_like_date(cells[date_column]) or cells[date_column][:1].isdigit():
        return False
    if words_in(cells[date_column]) & vocabulary.TIME and sum(bool(cell.strip()) for cell in cells) > 1:
        return True  # even if the meters' names are numbers
    over_numbers = [
        cell
        for column, (cell, below) in enumerate(zip(cells, first_data, strict=False))
        if column != date_column and looks_like_number(below) and not looks_like_clock(below) and not is_blank(cell)
    ]
    return bool(over_numbers) and not any(map(looks_like_number, over_numbers))
