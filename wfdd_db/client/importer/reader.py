"""Parsing a table's rows into batches of readings, in bounded memory."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

import numpy as np

from wfdd_db.client.importer.cells.names import MeterNames, normalised
from wfdd_db.client.importer.cells.numbers import NumberReader, find_decimal_mark
from wfdd_db.client.importer.cells.stamps import StampReader, find_date_order, zone_word
from wfdd_db.client.importer.cells.statuses import StatusColumn, Verdict
from wfdd_db.client.importer.cells.units import split_unit, unit_named
from wfdd_db.client.importer.cells.vocabulary import other_quantity
from wfdd_db.client.importer.cells.zones import LocalClock, zone_of_city
from wfdd_db.client.importer.errors import MAPPING_CURE
from wfdd_db.client.importer.formats.table import Row, Table
from wfdd_db.client.importer.hints import flag
from wfdd_db.client.importer.options import Options, Settings
from wfdd_db.client.importer.rows.dated_rows import DatedRows, RowSorter
from wfdd_db.client.importer.rows.ledger import Ledger
from wfdd_db.client.importer.rows.row_units import RowUnits
from wfdd_db.client.importer.survey.columns import Role
from wfdd_db.client.importer.survey.layout import find_layout
from wfdd_db.client.importer.survey.reshaping import reshaped
from wfdd_db.client.importer.survey.sample import take_sample
from wfdd_db.client.importer.survey.times import clock_zone_of
from wfdd_db.client.importer.survey.values import ValueColumn
from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.clock import DAY

BATCH_CELLS = 150_000
ZONE_CURE = "If the clocks changed then, give the file's zone with --time-zone or --clock-zone."


@dataclass(frozen=True)
class Origin:
    """Where in a table a meter's readings stand."""

    meter: str
    row_name: str  # empty without a meter column
    column: ValueColumn
    called: tuple[str, ...]  # each name by which a flag may mean it, the meter's own first
    given: Settings
    given_by_name: Settings  # the part that was not given for every meter
    medium: str  # what its rows say of that

    @property
    def is_asked_for(self) -> bool:
        """Even if its name or its unit is that of a price or a temperature."""
        return self.given.get("kind") == "gauge" or "unit" in self.given_by_name


@dataclass(frozen=True)
class Series:
    """One meter's readings in a batch, in time order, each time once."""

    origin: Origin
    unit: str | None
    time: Floats
    value: Floats

    @property
    def meter(self) -> str:
        return self.origin.meter


class TableReader:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._options = reshaped(table, options), options
        self.sample = take_sample(self.table, options)
        self.layout = find_layout(self.table, self.sample, options)
        self.ledger = Ledger()
        self.doubts = list(self.layout.doubts)
        self.line = 0
        self.has_clock_times = False
        self.span = np.inf, -np.inf  # its first and last instants
        dates, header = self.layout.times.date, self.sample.headers[self.layout.times.date]
        values = [value.index for value in self.layout.values]
        self.stamps = StampReader(
            lambda: options.date_order or find_date_order(self._cells([dates]), table.label, header)
        )
        self.numbers = NumberReader(
            lambda: options.decimal or find_decimal_mark(self._cells(values), table.label, table.separator, self.doubts)
        )
        self.newest_first = self._runs_backwards()
        self._sorter = RowSorter(table.label, self.sample, self.layout, self.stamps, self.numbers, self.ledger)
        self._units = RowUnits(self.ledger)
        self._statuses = {
            column: StatusColumn(self.sample.headers[column], self.sample.cells(column), options)
            for column in {column for value in self.layout.values for column in value.status_columns}
        }
        self._origins: dict[tuple[str, int], Origin] = {}

    @property
    def named_zone(self) -> str | None:
        """The zone that the stamps name, if they do."""
        word = zone_word(self.layout.times.text(self.sample.rows[0]))
        return zone_of_city(word) if len(word) > 4 else None

    def clock_zone(self, site_zone: str) -> str:
        if self._options.clock_zone:
            return self._options.clock_zone
        if self.table.clock_zone:
            return self.table.clock_zone(site_zone)
        return clock_zone_of(self.table.label, self.sample, self.layout.times, site_zone)

    def batches(self, site_zone: str, names: MeterNames, stored_units: dict[str, str | None]) -> Iterator[list[Series]]:
        is_grid = bool(self.layout.interval)  # whose columns run forwards, whatever the order of its rows
        clock = LocalClock(self.clock_zone(site_zone), self.newest_first and not is_grid)
        rows = self._data_rows()
        while batch := list(islice(rows, max(BATCH_CELLS // len(self.sample.headers), 1))):
            self.line = batch[-1][0]
            if dated := self._sorter.dated(batch):
                yield self._read(dated, clock, names, stored_units)
        self._sorter.finish()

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

    def _read(
        self, dated: DatedRows, local: LocalClock, names: MeterNames, stored_units: dict[str, str | None]
    ) -> list[Series]:
        row_names = self._row_names(dated)
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(row_names):
            rows_of[name].append(row)
        groups = {name: np.array(own) for name, own in rows_of.items()}
        self.has_clock_times |= bool(np.isnan(dated.offset).any())

        parts: dict[str, list[tuple[Ints, Floats, Floats]]] = defaultdict(list)
        origins: dict[str, Origin] = {}
        times: dict[float, Floats] = {}
        for column in self.layout.values:
            if column.starts_at not in times:
                times[column.starts_at] = self._instants(dated, column.starts_at, row_names, local)
            time = times[column.starts_at]
            value, glued, is_reading = self._values(dated, column, time, local.zone)
            unit_cells = None if column.unit_column is None else dated.column(column.unit_column)
            for name, own in groups.items():
                origin = self._origin(name, column, dated.rows[own[0]], names)
                if not self._is_wanted(origin):
                    continue
                own = own[is_reading[own]]
                if glued:
                    preferred = unit_named(origin.given.get("unit", "")), stored_units.get(origin.meter), column.unit
                    own = self._units.convert_glued(origin.meter, own, dated.lines, value, glued, preferred)
                elif unit_cells and column.unit_column is not None:
                    header = self.sample.name_of(column.unit_column)
                    own = self._units.keep_first(
                        origin.meter, own, dated.lines, unit_cells, header, origin.is_asked_for
                    )
                if not len(own) or self._is_no_meter(name, origin, stored_units):
                    continue
                if len(own := self._without_bad_rows(name, own, dated, value, column.index)):
                    origins.setdefault(origin.meter, origin)
                    parts[origin.meter].append((dated.lines[own], time[own] + self._shift(origin), value[own]))
        return [
            self._series(origins[meter], *map(np.concatenate, zip(*own, strict=True))) for meter, own in parts.items()
        ]

    def _is_wanted(self, origin: Origin) -> bool:
        wanted = self._options.meter
        return not wanted or normalised(wanted) in map(normalised, origin.called[:2])

    def _without_bad_rows(self, row_name: str, rows: Ints, dated: DatedRows, value: Floats, column: int) -> Ints:
        if self.layout.meter_columns and not normalised(row_name):
            for row in rows:
                self.ledger.bad.add(dated.lines[row], "it names no meter")
            return rows[:0]
        is_text = np.isinf(value[rows])
        for row in rows[is_text]:
            cell = dated.rows[row][column][:40]
            self.ledger.bad.add(dated.lines[row], f'"{cell}" in column {column + 1} is not a number')
        return rows[~is_text]

    def _row_names(self, dated: DatedRows) -> list[str]:
        columns = self.layout.meter_columns
        if len(columns) == 1:
            return [cells[columns[0]].strip() for cells in dated.rows]
        if not columns:
            return [""] * len(dated.rows)
        return [" ".join(cells[column].strip() for column in columns).strip() for cells in dated.rows]

    def _instants(self, dated: DatedRows, into_day: float, names: list[str], local: LocalClock) -> Floats:
        clock = dated.clock + into_day
        instants = clock - dated.offset
        bare = np.flatnonzero(np.isnan(dated.offset))
        if len(bare):
            instants[bare] = local.instants(
                clock[bare], names if len(bare) == len(names) else [names[row] for row in bare]
            )
        self.span = np.fmin.reduce(instants, initial=self.span[0]), np.fmax.reduce(instants, initial=self.span[1])
        return instants

    def _shift(self, origin: Origin) -> float:
        """An interval's column is placed by its start, which exists even where its end is skipped."""
        return (self.layout.interval or 0) * (origin.given.get("stamp", origin.column.stamp) == "end")

    def _values(
        self, dated: DatedRows, column: ValueColumn, time: Floats, zone: str
    ) -> tuple[Floats, list[str | None] | None, Flags]:
        """The column's values and their glued units; and the rows that claim to be readings."""
        value, glued = self.numbers.read(dated.column(column.index))
        self._sorter.totals.add(column.index, dated.lines, value)
        is_reading = ~np.isnan(value)
        for status_column in column.status_columns:
            is_reading &= self._has_usable_status(
                dated.column(status_column), self._statuses[status_column], is_reading
            )
        # A grid of fixed times has nothing, or zero, in the hour that the clocks skip.
        for row in np.flatnonzero(is_reading & np.isnan(time) & (value != 0)).tolist():
            self.ledger.bad.add(dated.lines[row], f"its time does not exist in {zone}")
            self.ledger.cures.add(ZONE_CURE)
        if column.starts_at >= DAY and value[is_reading].any():
            self.ledger.bad.add(dated.lines[is_reading][0], f"column {column.index + 1} lies past the end of the day")
        return value, glued, is_reading & np.isfinite(time) & (column.starts_at < DAY)

    def _has_usable_status(self, cells: list[str], statuses: StatusColumn, has_value: Flags) -> Flags:
        verdicts = {status: statuses.verdict(status) for status in set(cells)}
        if set(verdicts.values()) != {Verdict.GOOD}:
            counts = Counter(status for status, is_counted in zip(cells, has_value, strict=True) if is_counted)
            for status, count in counts.items():
                self.ledger.statuses[verdicts[status].value][status.strip()] += count
        if Verdict.BAD not in verdicts.values():
            return has_value
        return np.array([verdicts[status] is not Verdict.BAD for status in cells])

    def _origin(self, row_name: str, column: ValueColumn, cells: list[str], names: MeterNames) -> Origin:
        if (row_name, column.index) not in self._origins:
            name = f"{row_name} {column.name}".strip()
            meter = names.meter_for(
                name, [f"{row_name} {earlier}".strip() for earlier in self._earlier_names(column, names)]
            )
            called = meter, name, column.header, split_unit(column.header)[0]
            medium = "" if self.layout.medium_column is None else cells[self.layout.medium_column]
            given, by_name = self._options.settings_of(*called), self._options.own_settings_of(*called)
            self._origins[row_name, column.index] = Origin(meter, row_name, column, called, given, by_name, medium)
        return self._origins[row_name, column.index]

    def _earlier_names(self, column: ValueColumn, names: MeterNames) -> tuple[str, ...]:
        """If an id or a price of this table was once stored as a meter, the readings went under their bare header."""
        is_named = self._options.meter or self._options.columns
        spare = (split_unit(self.sample.headers[each.index])[0] for each in self.layout.unused if each.what)
        if not is_named and column.name == self.table.name and any(map(names.stored_as, spare)):
            return (*column.earlier_names, split_unit(column.header)[0])
        return column.earlier_names

    def _is_no_meter(self, row_name: str, origin: Origin, stored_units: dict[str, str | None]) -> bool:
        """A log of many sensors has temperatures and prices among its rows."""
        if not row_name or origin.meter in self._units.of_meter or origin.column.unit or origin.meter in stored_units:
            return False
        what = other_quantity(row_name, has_unit=False)
        if not what or origin.is_asked_for or self._options.meter == origin.meter:
            return False
        self.ledger.no_meters[origin.meter] = what
        return True

    def _series(self, origin: Origin, lines: Ints, time: Floats, value: Floats) -> Series:
        order = np.lexsort((lines, time))
        lines, time, value = lines[order], time[order], value[order]
        new = np.diff(time, prepend=-np.inf) > 0
        first = np.flatnonzero(new)[np.cumsum(new) - 1]
        clashes = np.flatnonzero(value != value[first])
        for row in clashes:
            self.ledger.bad.add(lines[row], f"line {lines[first[row]]} has another value for the same time")
        if len(clashes):
            self.ledger.cures |= {ZONE_CURE, self._cure_for_clashes(), MAPPING_CURE}
        return Series(origin, self._units.of_meter.get(origin.meter, origin.column.unit), time[new], value[new])

    def _cure_for_clashes(self) -> str:
        spare = [column.index for column in self.layout.unused if column.role is Role.NAME]
        spare.sort(key=lambda column: len(set(self.sample.cells(column))) == 1)
        names = [self.sample.name_of(column) for column in (*self.layout.meter_columns, *spare[:1])]
        if spare and self.layout.meter_columns:
            return f"If a meter's name is in several columns, put meter_column = {names} in a mapping file."
        return (
            f"If the file holds several meters, give {flag('meter_column', names[0]) if spare else '--meter-column'}."
        )
