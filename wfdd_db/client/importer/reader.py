"""Parsing a table's rows into batches of readings, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, dropwhile, islice

import numpy as np

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer import vocabulary
from wfdd_db.client.importer.layout import find_layout
from wfdd_db.client.importer.numbers import NumberReader, find_decimal_mark, looks_like_number
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.sample import take_sample
from wfdd_db.client.importer.sources import Row, Table
from wfdd_db.client.importer.stamps import StampReader, find_date_order, zone_word
from wfdd_db.client.importer.times import clock_zone_of
from wfdd_db.client.importer.values import ValueColumn
from wfdd_db.client.importer.vocabulary import unit_named, words_in
from wfdd_db.client.importer.zones import LocalClock, zone_of_city
from wfdd_db.maths.arrays import Floats, Ints

BATCH_CELLS = 150_000
PROBLEMS_KEPT = 10
ZONE_CURE = "If the clocks changed then, give the file's zone with --time-zone or --clock-zone."


@dataclass(frozen=True)
class Series:
    """One meter's readings in a batch, in time order, each time once."""

    meter: str
    header: str
    unit: str | None
    time: Floats
    value: Floats


@dataclass
class Lines:
    """Counts lines, and keeps the first few."""

    count: int = 0
    first: dict[int, str] = field(default_factory=dict)

    def add(self, line: int, remark: str = "") -> None:
        self.count += line not in self.first
        if len(self.first) < PROBLEMS_KEPT:
            self.first.setdefault(int(line), remark)


class TableReader:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._options = table, options
        self.sample = take_sample(table, options)
        self.layout = find_layout(table, self.sample, options)
        self.bad, self.notes = Lines(), Lines()
        self.cures: set[str] = set()
        self.line = 0
        self.has_clock_times = False
        dates, header = self.layout.times.date, self.sample.headers[self.layout.times.date]
        values = [value.index for value in self.layout.values]
        self.stamps = StampReader(
            lambda: options.date_order or find_date_order(self._cells([dates]), table.label, header)
        )
        self.numbers = NumberReader(
            lambda: options.decimal or find_decimal_mark(self._cells(values), table.label, table.separator)
        )
        self.newest_first = self._runs_backwards()
        self._units: dict[str, str] = {}

    @property
    def named_zone(self) -> str | None:
        """The zone that the stamps name, if they do."""
        word = zone_word(self.layout.times.text(self.sample.rows[0]))
        return zone_of_city(word) if len(word) > 4 else None

    def clock_zone(self, site_zone: str) -> str:
        return self._options.clock_zone or clock_zone_of(self.table.label, self.sample, self.layout.times, site_zone)

    def batches(self, site_zone: str) -> Iterator[list[Series]]:
        clock = LocalClock(self.clock_zone(site_zone), self.newest_first)
        rows = self._data_rows()
        while batch := list(islice(rows, max(BATCH_CELLS // len(self.sample.headers), 1))):
            self.line = batch[-1][0]
            if dated := self._dated(batch):
                yield self._read(*dated, clock)

    def _data_rows(self) -> Iterator[Row]:
        rows = dropwhile(lambda row: row[0] <= self.sample.header_line, self.table.rows())
        if self.layout.where is None:
            return rows
        column, wanted = self.layout.where
        return ((line, cells) for line, cells in rows if column < len(cells) and cells[column].strip() == wanted)

    def _cells(self, columns: list[int]) -> Iterator[tuple[int, str]]:
        return ((line, cells[at]) for line, cells in self._data_rows() for at in columns if at < len(cells))

    def _runs_backwards(self) -> bool:
        times = [self.stamps.read(self.layout.times.text(cells))[0] for cells in self.sample.rows]
        return bool((np.diff(times) < 0).sum() > (np.diff(times) > 0).sum())

    def _dated(self, batch: list[Row]) -> tuple[Ints, list[list[str]], Floats, Floats] | None:
        """The rows that have a time: their lines, cells, clock times and offsets. The others are accounted for."""
        width = len(self.sample.headers)
        named = max((at + 1 for at, header in enumerate(self.sample.headers) if header), default=width)
        last_used = max(value.index for value in self.layout.values)
        lines, rows = [], []
        for line, cells in batch:
            # An unquoted comma in a number or a name pushes the cells after it into the wrong columns.
            if len(cells) > named > last_used and any(map(str.strip, cells[named:])) and self._is_dated(cells):
                self.bad.add(line, f"it has {len(cells)} cells, and the header has {named}")
            elif any(cells):
                lines.append(line)
                rows.append(cells if len(cells) >= width else cells + [""] * (width - len(cells)))
        if not rows:
            return None
        stamps = map(self.stamps.read, map(self.layout.times.text, rows))
        clock, offset = np.fromiter(chain.from_iterable(stamps), float).reshape(-1, 2).T
        undated = np.isnan(clock)
        for row in np.flatnonzero(undated):
            self._account_for(lines[row], rows[row])
        if undated.any():
            rows = [cells for cells, skip in zip(rows, undated, strict=True) if not skip]
        return (np.array(lines)[~undated], rows, clock[~undated], offset[~undated]) if rows else None

    def _is_dated(self, cells: list[str]) -> bool:
        return self.stamps.read(self.layout.times.text(cells))[0] > 0

    def _account_for(self, line: int, cells: list[str]) -> None:
        """A row with no time is a note if it holds no reading, is a total, or repeats the header."""
        stamp = cells[self.layout.times.date].strip()
        has_reading = any(looks_like_number(cells[value.index]) for value in self.layout.values)
        is_total = any(words_in(cell) & vocabulary.TOTAL for cell in cells) and not stamp[:1].isdigit()
        is_header = [" ".join(cell.split()) for cell in cells[: len(self.sample.headers)]] == self.sample.headers
        if has_reading and not is_total and not is_header:
            self.bad.add(line, f'"{self.layout.times.text(cells)[:60]}" is not a date and time')
        elif any(map(str.strip, cells)):
            self._refuse_second_block(line, " ".join(cells).strip())
            self.notes.add(line)

    def _refuse_second_block(self, line: int, note: str) -> None:
        """A title such as "Point: Kitchen" that returns with another name starts another meter's readings."""
        key = note.partition(":")[0] if ":" in note else note.partition(" ")[0]
        titles = [title for title in self.sample.titles if title.startswith(key)]
        if titles and note not in titles and words_in(key) & (vocabulary.METER | vocabulary.LABEL):
            raise UserError(
                f'{self.table.label}, line {line}: "{note[:60]}" starts a second meter\'s block of readings.',
                "Save each block as a file of its own.",
            )

    def _read(
        self, lines: Ints, rows: list[list[str]], clock: Floats, offset: Floats, local: LocalClock
    ) -> list[Series]:
        layout = self.layout
        names = (
            [""] * len(rows) if layout.meter_column is None else [cells[layout.meter_column].strip() for cells in rows]
        )
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(names):
            rows_of[name].append(row)
        groups = {name: np.array(own) for name, own in rows_of.items()}
        self.has_clock_times |= bool(np.isnan(offset).any())
        row_units = None if layout.unit_column is None else [cells[layout.unit_column] for cells in rows]

        parts: dict[str, list[tuple[Ints, Floats, Floats]]] = defaultdict(list)
        headers = {}
        times: dict[float, Floats] = {}
        for column in layout.values:
            if column.starts_at not in times:
                times[column.starts_at] = self._instants(clock + column.starts_at, offset, names, local)
            time = times[column.starts_at]
            cells = [cells[column.index] for cells in rows]
            value, glued = self.numbers.read(cells)
            for row in np.flatnonzero(np.isinf(value)).tolist():
                self.bad.add(lines[row], f'"{cells[row][:40]}" in column {column.index + 1} is not a number')
            # A grid of fixed times has nothing, or zero, in the hour that the clocks skip.
            for row in np.flatnonzero(np.isnan(time) & (np.nan_to_num(value) != 0)).tolist():
                self.bad.add(lines[row], f"its time does not exist in {local.zone}")
                self.cures.add(ZONE_CURE)
            good = np.isfinite(value) & np.isfinite(time)
            for name, own in groups.items():
                meter = f"{name} {column.name}".strip().replace("\0", "")
                own = self._in_one_unit(meter, own[good[own]], lines, column, glued or row_units)
                if len(own) and layout.meter_column is not None and not name:
                    for row in own:
                        self.bad.add(lines[row], "it names no meter")
                elif len(own):
                    headers[meter] = column.header
                    parts[meter].append((lines[own], time[own], value[own]))
        return [
            self._series(meter, headers[meter], *map(np.concatenate, zip(*own, strict=True)))
            for meter, own in parts.items()
        ]

    def _instants(self, clock: Floats, offset: Floats, names: list[str], local: LocalClock) -> Floats:
        instants = clock - offset
        bare = np.flatnonzero(np.isnan(offset))
        if len(bare):
            instants[bare] = local.instants(
                clock[bare], names if len(bare) == len(names) else [names[row] for row in bare]
            )
        # An interval's column is placed by its start, which exists even where its end is skipped.
        return instants + (self.layout.interval or 0) * (self.layout.stamp == "end")

    def _in_one_unit(
        self, meter: str, rows: Ints, lines: Ints, column: ValueColumn, stated: list[str | None] | list[str] | None
    ) -> Ints:
        """The rows whose unit is the meter's first."""
        if column.unit and not stated:
            self._units.setdefault(meter, column.unit)
        if not stated or not len(rows):
            return rows
        texts = [stated[row] for row in rows]
        units = {text: unit_named(text) or text.strip() for text in dict.fromkeys(texts) if text and text.strip()}
        if first := next(iter(units.values()), column.unit):
            self._units.setdefault(meter, first)
        other = np.array([text in units and units[text] != self._units[meter] for text in texts])
        for row in rows[other]:
            self.bad.add(lines[row], f'its unit is {stated[row]}, and "{meter}" began in {self._units[meter]}')
        return rows[~other]

    def _series(self, meter: str, header: str, lines: Ints, time: Floats, value: Floats) -> Series:
        order = np.lexsort((lines, time))
        lines, time, value = lines[order], time[order], value[order]
        new = np.diff(time, prepend=-np.inf) > 0
        first = np.flatnonzero(new)[np.cumsum(new) - 1]
        for row in np.flatnonzero(value != value[first]):
            self.bad.add(lines[row], f"line {lines[first[row]]} has another value for the same time")
            self.cures |= {ZONE_CURE, "If the file holds several meters, give --meter-column."}
        return Series(meter, header, self._units.get(meter), time[new], value[new])
