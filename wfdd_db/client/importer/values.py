"""Telling the columns of readings from the other numbers in a table, and naming their meters."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer import vocabulary
from wfdd_db.client.importer.numbers import split_number
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.sample import Sample
from wfdd_db.client.importer.sources import Table
from wfdd_db.client.importer.vocabulary import split_unit, words_in


@dataclass(frozen=True)
class ValueColumn:
    index: int
    name: str  # of its meter; beside a meter column, what to add to the name there
    header: str = ""
    unit: str | None = None
    starts_at: float = 0  # seconds into the row's day, where each interval has a column


def choose_value_columns(sample: Sample, numeric: list[int], options: Options) -> list[int]:
    def has_unit(column: int) -> bool:
        unit = split_unit(sample.headers[column])[1]
        glued = (parts[1] for parts in map(split_number, sample.cells(column)[:20]) if parts)
        return bool(unit or any(glued))

    def counts_rows(column: int) -> bool:
        cells = sample.cells(column)
        is_sequence = (
            len(cells) > 2 and all(map(str.isdecimal, cells)) and set(np.diff([float(c) for c in cells])) <= {1, -1}
        )
        return is_sequence and not sample.words(column) - vocabulary.IDENTIFIER - {"unnamed", "0"}

    def is_spare(column: int) -> bool:
        words = sample.words(column)
        label = vocabulary.TIME | vocabulary.NOT_A_READING | (vocabulary.IDENTIFIER - {"index"})
        return counts_rows(column) or bool(
            words & label and not words & vocabulary.USE and not _names_a_place(words, label)
        )

    def is_total(column: int) -> bool:
        return set() < words_in(split_unit(sample.headers[column])[0]) <= vocabulary.TOTAL

    # Where some columns have a unit, those without one are taken for something else.
    is_reading = has_unit if any(map(has_unit, numeric)) else lambda column: not is_spare(column)
    columns = [column for column in numeric if is_reading(column) or sample.headers[column] in options.units]
    columns = columns or [column for column in numeric if sample.words(column) == {"state"}]  # Home Assistant's
    columns = [at for at in columns if not words_in(split_unit(sample.headers[at])[0]) & vocabulary.NOT_USE]
    meters = [column for column in columns if not is_total(column)]
    return meters if len(meters) > 1 else columns


def _names_a_place(words: set[str], label: frozenset[str]) -> bool:
    """As "Day centre" does, and "Meter ID" does not."""
    return not words & {"id", "serial"} and bool(
        words - label - vocabulary.GENERIC - vocabulary.TOTAL - {"c", "f", "bar"}
    )


def name_columns(
    table: Table, sample: Sample, columns: list[int], per_row: bool, options: Options
) -> list[ValueColumn]:
    values = []
    for column in columns:
        name, unit = split_unit(sample.headers[column])
        if len(columns) > 1:
            name = name or f"{table.name} {column + 1}"
        elif per_row:
            name = ""
        else:
            name = options.meter or (table.name if words_in(name) <= vocabulary.GENERIC else name)
        values.append(ValueColumn(column, name, sample.headers[column], unit or title_unit(sample)))
    names = [value.name for value in values]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise UserError(
            f'{table.label} has two columns for "{twice}".', "Rename one, or choose one by its number with --column."
        )
    return values


def title_unit(sample: Sample) -> str | None:
    units = {split_unit(title)[1] for title in sample.titles} - {None}
    return units.pop() if len(units) == 1 else None
