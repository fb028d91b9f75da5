"""Keeping each meter in one unit, where every row states its own."""

from collections.abc import Iterable

import numpy as np

from wfdd_db.client.importer.cells.numbers import is_blank
from wfdd_db.client.importer.cells.units import is_foreign_unit, metric_ratio, size_of, unit_in_cell
from wfdd_db.client.importer.mapping import Mapping
from wfdd_db.client.importer.questions import Cure
from wfdd_db.client.importer.reading.ledger import Ledger
from wfdd_db.maths.arrays import Floats, Ints


class RowUnits:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.of_meter: dict[str, str] = {}

    def convert_glued(
        self,
        meter: str,
        rows: Ints,
        lines: Ints,
        values: Floats,
        glued: list[str | None],
        preferred: Iterable[str | None],
    ) -> Ints:
        """Bring "1.2 kL" and "80 L" to one unit, in `values`. Returns the rows for which that can be done."""
        stated = np.array([glued[row] or "" for row in rows])
        units = [unit for unit in dict.fromkeys(stated.tolist()) if unit]
        if not units:
            return rows
        smallest_first = sorted(units, key=size_of)
        choices = (unit for unit in (*preferred, *smallest_first) if unit and metric_ratio(units[0], unit))
        own = self.of_meter.setdefault(meter, next(choices))
        is_other = np.zeros(len(rows), bool)
        for unit in set(units) - {own}:
            if ratio := metric_ratio(unit, own):
                values[rows[stated == unit]] = np.round(values[rows[stated == unit]] * ratio, 9)
            else:
                is_other |= stated == unit
        for row in rows[is_other]:
            self._ledger.add_bad(lines[row], f'its unit is {glued[row]}, and "{meter}" began in {own}')
        return rows[~is_other]

    def keep_first(self, meter: str, rows: Ints, lines: Ints, cells: list[str], column: str, any_unit: bool) -> Ints:
        """The rows in the meter's first unit. In a column of units, another may well be that of another series."""
        texts = [cells[row] for row in rows]
        units = {text: unit_in_cell(text) or text.strip() for text in dict.fromkeys(texts) if not is_blank(text)}
        foreign = set() if any_unit else {text for text in units if is_foreign_unit(text)}
        for text in foreign:
            self._ledger.no_meters.setdefault(meter, f"in {text.strip()}")
        if first := next((unit for text, unit in units.items() if text not in foreign), None):
            self.of_meter.setdefault(meter, first)
        other = {text for text, unit in units.items() if text not in foreign and unit != self.of_meter[meter]}
        if not other and not foreign:
            return rows
        for row in rows[[text in other for text in texts]]:
            self._ledger.add_bad(lines[row], f'its unit is {cells[row]}, and "{meter}" began in {self.of_meter[meter]}')
        if other and not self._ledger.cures:
            self._ledger.cures += [
                Cure(f"only the rows in {text} are wanted now", Mapping(where=f"{column}={text}"))
                for text in [text.strip() for text in units if text not in foreign][:5]
            ]
        return rows[[text not in other and text not in foreign for text in texts]]
