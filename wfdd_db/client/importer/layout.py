"""Working out what each column of a table is for."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer import vocabulary
from wfdd_db.client.importer.numbers import looks_like_number
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.sample import NoReadings, Sample
from wfdd_db.client.importer.sources import Table
from wfdd_db.client.importer.stamps import is_written_date, looks_like_clock, read_clock, split_stamp
from wfdd_db.client.importer.times import TimeColumns, find_time_columns
from wfdd_db.client.importer.values import ValueColumn, choose_value_columns, name_columns, title_unit
from wfdd_db.client.importer.vocabulary import split_unit, unit_named
from wfdd_db.maths.clock import DAY

NO_COLUMN = "none"


@dataclass(frozen=True)
class Layout:
    times: TimeColumns
    meter_column: int | None
    unit_column: int | None
    values: list[ValueColumn]
    stamp: str
    interval: float | None  # set where each interval has a column
    spare: list[str]
    where: tuple[int, str] | None  # a column, and the value of the rows to take

    def describe(self) -> str:
        if self.interval:
            return f"one row per day, in {len(self.values)} intervals"
        return "one column per meter" if self.meter_column is None else "one row per reading"


def find_layout(table: Table, sample: Sample, options: Options) -> Layout:
    free = [column for column in range(len(sample.headers)) if column != sample.date_column]
    intervals, interval, stamp = _interval_columns(sample, free)
    free = [column for column in free if column not in intervals]
    times = find_time_columns(sample, [] if intervals else free)
    unit_column = next((column for column in free if _holds_units(sample, column)), None)
    free = [column for column in free if column not in (*times.columns, unit_column)]
    numeric = [column for column in free if _holds_readings(sample, column)]
    meter_column = _meter_column(sample, free, [] if intervals else numeric, times, options)

    if intervals:
        name = "" if meter_column is not None else options.meter or table.name
        unit = next(filter(None, (split_unit(header)[1] for header in sample.headers)), None) or title_unit(sample)
        values = [ValueColumn(column, name, "", unit, start) for column, start in intervals.items()]
    else:
        chosen = [sample.column_named(name, "--column") for name in options.columns]
        chosen = chosen or choose_value_columns(
            sample, [column for column in numeric if column != meter_column], options
        )
        values = name_columns(table, sample, chosen, meter_column is not None, options)
        stamp = times.stamp
    if not values:
        raise NoReadings(f"{table.label} has no column of readings beside its times.", "Name one with --column.")
    _refuse_second_clock(table, sample, values)
    _refuse_multiplier(table, sample, free, options)
    where = _row_filter(sample, free, times, options)
    used = {*times.columns, unit_column, meter_column, *(value.index for value in values)}
    spare = [
        header or f"column {at + 1}" for at, header in enumerate(sample.headers) if at not in used and sample.cells(at)
    ]
    return Layout(times, meter_column, unit_column, values, options.stamp or stamp, interval, spare, where)


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(cell)) for cell in cells[:200]) > len(cells[:200]) / 2


def _interval_columns(sample: Sample, free: list[int]) -> tuple[dict[int, float], float | None, str]:
    """Columns headed by clock times or numbered through the day: when each starts, their length, and their stamp."""
    labels = {column: re.sub(r"^\D*|[\])]$", "", split_unit(sample.headers[column])[0]) for column in free}
    clocks = {column: read_clock(re.split(r"\s*[-–]\s*", label)[0])[0] for column, label in labels.items()}
    columns = [column for column in free if clocks[column] >= 0]
    if len(columns) >= 4:
        times = np.array([clocks[column] for column in columns])
        times[-1] = times[-1] or DAY
        step = float(np.median(np.diff(times)))
        at_end = times[-1] == DAY and times[0] > 0
        return dict(zip(columns, times - step * at_end, strict=True)), step, "end" if at_end else "start"
    columns = [column for column in free if labels[column].isdecimal()]
    numbers = [int(labels[column]) for column in columns]
    one_row_a_day = not find_time_columns(sample, free).has_clocks
    if one_row_a_day and len(columns) in (24, 48, 96) and numbers[0] <= 1 and (np.diff(numbers) == 1).all():
        step = DAY / len(columns)
        return {column: step * position for position, column in enumerate(columns)}, step, "start"
    return {}, None, "start"


def _row_filter(sample: Sample, free: list[int], times: TimeColumns, options: Options) -> tuple[int, str] | None:
    """Some loggers export the same use by the minute, hour and day at once. The level that spans most days is taken."""
    if options.where:
        return sample.column_named(options.where[0], "--where"), options.where[1]
    for column in free:
        if not re.search("period|resolution|granular|aggregat", sample.headers[column], re.IGNORECASE):
            continue
        stamps: dict[str, set[str]] = defaultdict(set)
        for row in sample.rows:
            stamps[row[column].strip()].add(times.text(row))
        if len(stamps) <= 6 and len(set().union(*stamps.values())) < sum(map(len, stamps.values())):
            days = {level: len({split_stamp(stamp)[0] for stamp in own}) for level, own in stamps.items()}
            return column, max(stamps, key=lambda level: (days[level], len(stamps[level])))
    return None


def _holds_units(sample: Sample, column: int) -> bool:
    cells = sample.cells(column)
    named = bool(sample.words(column) & vocabulary.UNIT) or any(len(cell) > 1 for cell in cells)
    return named and _mostly(cells, unit_named)


def _holds_readings(sample: Sample, column: int) -> bool:
    cells = sample.cells(column)
    if not cells:  # its meter may start later
        return not sample.words(column) <= vocabulary.GENERIC
    return _mostly(cells, lambda cell: looks_like_number(cell) and not (is_written_date(cell) and not cell.isdecimal()))


def _meter_column(
    sample: Sample, free: list[int], numeric: list[int], times: TimeColumns, options: Options
) -> int | None:
    if options.meter_column:
        return (
            None if options.meter_column == NO_COLUMN else sample.column_named(options.meter_column, "--meter-column")
        )
    stamps = [times.text(row) for row in sample.rows]
    times_repeat = len(set(stamps)) <= 0.6 * len(stamps)
    filled = [column for column in numeric if sample.cells(column)]

    def fits(column: int) -> bool:
        names = [row[column] for row in sample.rows]
        if len(sample.cells(column)) < len(names) / 2 or filled == [column] or _mostly(names, looks_like_clock):
            return False
        if column in numeric and (split_unit(sample.headers[column])[1] or not _mostly(names, str.isdecimal)):
            return False
        if times_repeat:
            return len(set(zip(stamps, names, strict=True))) >= 0.9 * len(stamps)
        # A number that never changes names a meter only if its header says so.
        is_name = column not in numeric or bool(sample.words(column) & vocabulary.IDENTIFIER)
        return is_name and len(set(names)) <= max(1, len(names) / 2)

    # Where no time repeats, a column beside several meters is only a note about them.
    weaker = [vocabulary.LABEL, vocabulary.IDENTIFIER] if times_repeat or len(filled) <= 1 else []
    for words in (vocabulary.METER, *weaker):
        for column in free:
            if sample.words(column) & words and not sample.words(column) & vocabulary.NOT_A_READING and fits(column):
                return column
    unnamed = not any(sample.headers)
    return next(
        (column for column in free if (times_repeat or unnamed) and column not in numeric and fits(column)), None
    )


def _refuse_second_clock(table: Table, sample: Sample, values: list[ValueColumn]) -> None:
    """Trend logs are often pasted side by side, each with its own times."""
    for column in range(values[0].index, values[-1].index):
        dates = sample.cells(column)
        if _mostly(dates, is_written_date) and not dates[0].isdecimal() and dates != sample.cells(sample.date_column):
            raise UserError(
                f"{table.label} has other times in column {column + 1}, between its columns of readings.",
                "Import one series at a time, with --time-column and --column.",
            )


def _refuse_multiplier(table: Table, sample: Sample, free: list[int], options: Options) -> None:
    for column in free:
        if (
            sample.words(column) & vocabulary.MULTIPLIER
            and not options.scale
            and set(sample.cells(column)) - {"1", "1.0", "1,0"}
        ):
            raise UserError(
                f'{table.label} has a column "{sample.headers[column]}", which the values may or may not include.',
                "Give --scale with the factor that is still to be applied, or --scale 1.",
            )
