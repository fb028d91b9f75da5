"""The top of a table: where its header and its times are, and what its first rows hold."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice, takewhile

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer import vocabulary
from wfdd_db.client.importer.numbers import is_blank, looks_like_number
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.sources import Row, Table
from wfdd_db.client.importer.stamps import is_written_date, looks_like_clock, looks_like_date
from wfdd_db.client.importer.vocabulary import split_unit, unit_named, words_in

SAMPLE_ROWS = 2000
SAMPLE_CELLS = 100_000
TIME_WITHIN = 30  # columns from either edge


class NoReadings(UserError):
    """The table has no times with numbers beside them."""


@dataclass(frozen=True)
class Sample:
    titles: list[str]  # the lines above the header
    headers: list[str]  # one for each column; empty where there is none
    header_line: int  # the data follows it; 0 without a header
    date_column: int
    rows: list[list[str]]  # those with a date, each as wide as `headers`

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows if not is_blank(row[column])]

    def words(self, column: int) -> set[str]:
        return words_in(self.headers[column])

    def column_named(self, name: str, flag: str) -> int:
        """By its header, with or without the unit, or by its number from 1."""
        for column, header in enumerate(self.headers):
            if name.casefold() in (header.casefold(), split_unit(header)[0].casefold()):
                return column
        if name.isdecimal() and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        listed = ", ".join(f'"{header}"' for header in self.headers[:30] if header)
        raise UserError(f'There is no column "{name}".', f"Give {flag} a column's number, or one of: {listed}.")


def take_sample(table: Table, options: Options) -> Sample:
    top: list[Row] = []
    size = 0
    for line, cells in islice((row for row in table.rows() if any(map(str.strip, row[1]))), SAMPLE_ROWS):
        top.append((line, cells))
        if (size := size + len(cells)) > SAMPLE_CELLS and len(top) > 50:
            break
    if not top:
        raise NoReadings(f"{table.label} is empty.", "Export it again.")
    width = max(len(cells) for _, cells in top)
    top = [(line, cells + [""] * (width - len(cells))) for line, cells in top]
    below = [row for row in top if row[0] > (options.header_line or 0)]

    date_column = _date_column(below, table)
    sample = _split_at_header(top, date_column, options)
    if options.time_column:
        sample = _split_at_header(top, sample.column_named(options.time_column, "--time-column"), options)
    if not sample.rows:
        raise _no_readings(table, top)
    return sample


def _no_readings(table: Table, top: list[Row]) -> NoReadings:
    line, cells = top[min(1, len(top) - 1)]
    return NoReadings(
        f"{table.label} has no rows with a date and a number."
        f" Read as {table.format}, line {line} is {str(cells)[:200]}.",
        "Each date must be whole and in one column, as 2024-03-13 is."
        " If the line was split or decoded wrongly, give --separator or --encoding.",
    )


def _date_column(rows: list[Row], table: Table) -> int:
    """The column with most dates. A register can pass for a count of seconds, so written dates go first."""
    width = len(rows[0][1]) if rows else 0
    columns = [column for column in range(width) if min(column, width - column) < TIME_WITHIN]
    for is_date in (is_written_date, looks_like_date):
        found = {column: [cells[column] for _, cells in rows[:200] if is_date(cells[column])] for column in columns}
        most = max(map(len, found.values()), default=0)
        # Title rows hold a date or two as well.
        if most > 2 or (most and (len(rows) < 20 or is_date is looks_like_date)):
            full = [column for column in columns if len(found[column]) >= 0.8 * most]
            named = [column for column in full if any(words_in(row[column]) & vocabulary.TIME for _, row in rows[:30])]
            varied = Counter({column: len(set(found[column])) for column in named or full})
            return next(column for column in varied if varied[column] >= 0.5 * max(varied.values()))
    return 0


def _split_at_header(top: list[Row], date_column: int, options: Options) -> Sample:
    def is_data(cells: list[str]) -> bool:
        others = cells[:date_column] + cells[date_column + 1 :]
        return looks_like_date(cells[date_column]) and any(map(looks_like_number, others))

    if options.header_line is not None:
        above = [row for row in top if row[0] <= options.header_line]
    else:
        above = list(takewhile(lambda row: not is_data(row[1]), top))
        first_data = top[len(above)][1] if len(above) < len(top) else []
        while above and not _is_header(above[-1][1], first_data, date_column):
            above.pop()
    header_line, headers = above.pop() if above else (0, [""] * len(top[0][1]))
    # Units may have a row of their own, under the names.
    named = [cell for column, cell in enumerate(headers) if column != date_column and cell.strip()]
    if above and not words_in(headers[date_column]) & vocabulary.TIME and any(map(unit_named, named)):
        names = above.pop()[1]
        headers = [
            f"{name} ({unit.strip('()[] ')})"
            if not is_blank(unit) and unit_named(unit) != split_unit(name)[1]
            else name
            for name, unit in zip(names, headers, strict=True)
        ]
    rows = [cells for line, cells in top if line > header_line and looks_like_date(cells[date_column])]
    titles = [" ".join(cells).strip() for _, cells in above]
    return Sample(titles, [" ".join(header.split()) for header in headers], header_line, date_column, rows)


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
