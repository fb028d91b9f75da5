"""CSV and its relatives, whatever their separator."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.cells.numbers import looks_like_number
from wfdd_db.client.importer.cells.stamps import looks_like_date, read_month
from wfdd_db.client.importer.formats.table import MOST_COLUMNS, Row, Table, too_wide
from wfdd_db.client.importer.formats.text import Text
from wfdd_db.client.importer.mapping import Mapping

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def delimited_table(text: Text, mapping: Mapping) -> Table:
    label = text.source.label

    def rows(separator: str) -> Iterator[Row]:
        with text.open() as file:
            reader, line = csv.reader(file, delimiter=separator, skipinitialspace=True), 1
            try:
                for cells in reader:
                    if len(cells) > MOST_COLUMNS:
                        raise too_wide(label, line)
                    yield line, cells
                    line = reader.line_num + 1
            except csv.Error as error:
                raise UserError(f"{label}, line {line}: {error}", "Look there for an open quote.") from error

    text.require_short_lines()
    separator = mapping.separator or max(SEPARATORS, key=lambda candidate: _fit(rows(candidate), mapping))
    described = f"{text.described}, separated by {SEPARATORS.get(separator, repr(separator))}"
    return Table(label, text.source.name, described, partial(rows, separator), text.lines, separator)


def _fit(rows: Iterator[Row], mapping: Mapping) -> tuple[int, ...]:
    """How well a separator fits. General sniffers are misled by title rows and decimal commas."""
    split: list[list[str]] = []
    with suppress(UserError):  # with the right separator, the sample will meet the error again
        split += (cells for _, cells in islice(rows, 300) if len(cells) > 1)
    dated = (cells for cells in split if any(looks_like_date(cell) or read_month(cell) for cell in cells[:20]))
    if not mapping.time_format and (readings := sum(any(map(looks_like_number, cells)) for cells in dated)):
        return (readings,)
    # The times may be across the top, or of a form that the user states.
    return 0, sum(looks_like_number(cell) for cells in split for cell in cells[:20]), len(split)
