"""Numbers as exports write them: either decimal mark, grouped digits, a unit glued on."""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache

import numpy as np

from wfdd_db.client.importer.cells.units import unit_named
from wfdd_db.client.importer.cells.vocabulary import NO_VALUE
from wfdd_db.client.importer.mapping import DECIMAL_MARKS, Mapping
from wfdd_db.client.importer.questions import Cure, Doubt, Question
from wfdd_db.maths.arrays import Floats

_NUMBER = re.compile(r"([+\-−]?[.,]?\d(?:[\d.,]|['’\s](?=\d{3}))*(?:[eE][+-]?\d+)?)\s*(.*)", re.ASCII)
_EXPONENT = re.compile(r"[+-]?\d\.\d+[eE][+-]?\d+")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Groups of three, or of two before the last as in India.
_WRITTEN_WITH = {
    decimal: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{decimal}\d*)?([eE][+-]?\d+)?")
    for decimal, group in (".,", ",.")
}
_NOT_PLAIN = re.compile(r"[^0-9.\n-]")
_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ")
# What a dashboard writes after a shortened value: the exponent that it stands for, and the unit.
_SHORTENED = {"K": ("e3", None), "k": ("e3", None), "Mil": ("e6", None), "mL": ("e-3", "L"), "ML": ("e6", "L")}


def split_number(cell: str) -> tuple[str, str | None] | None:
    """The digits and marks of a number, and the unit glued to it; None if the cell is something else."""
    found = _NUMBER.fullmatch(cell.translate(_SPACES).strip().removeprefix("'"))
    if not found:
        return None
    exponent, unit = _SHORTENED.get(found[2]) or ("", unit_named(found[2]) if found[2] else None)
    if found[2] and not exponent and not unit:
        return None
    return re.sub(r"['’\s]", "", found[1]).replace("−", "-") + exponent, unit


@lru_cache(maxsize=1 << 14)
def looks_like_number(cell: str) -> bool:
    parts = split_number(cell)
    return parts is not None and any(pattern.fullmatch(parts[0]) for pattern in _WRITTEN_WITH.values())


def is_blank(cell: str) -> bool:
    return not cell.strip() or cell.strip().lower() in NO_VALUE


def find_decimal_mark(
    cells: Iterable[tuple[int, str]], label: str, separator: str | None, last: str | None, doubts: list[Doubt]
) -> str:
    """Read on until a value can have one meaning only. Failing that, the last file or the separator may show it."""
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        digits = (split_number(cell) or [""])[0] if "." in cell or "," in cell else ""
        possible = [name for name, mark in DECIMAL_MARKS.items() if _WRITTEN_WITH[mark].fullmatch(digits)]
        if _EITHER.fullmatch(digits):
            doubtful.setdefault("point" if digits[-4] == "." else "comma", (line, cell))
        elif len(possible) == 1 and not _EXPONENT.fullmatch(digits):
            return possible[0]
    expected, other = ("comma", "point") if separator == ";" else ("point", "comma")
    if last:
        return last
    if other in doubtful:
        line, cell = doubtful[other]
        raise Question(
            f'{label}, line {line}: the mark in "{cell}" may be decimal or group thousands, and no value settles it.',
            Cure("it is decimal", Mapping(decimal=other)),
            Cure("it groups thousands", Mapping(decimal=expected)),
        )
    if doubtful and separator != ",":  # between commas, a point is hardly anything else
        text = f'the mark in "{doubtful[expected][1]}" is taken for a decimal one, though no value settles it.'
        doubts.append(Doubt(text, (Cure("it groups thousands", Mapping(decimal=other)),)))
    return expected


class NumberReader:
    def __init__(self, find_mark: Callable[[], str]) -> None:
        self._find_mark = cache(find_mark)  # called only if some value has a mark, since it may read the whole file
        self._one = lru_cache(maxsize=1 << 16)(self._read_one)
        self.decimal: str | None = None  # "point" or "comma", once a value has needed it
        self.shortened: str | None = None  # a value such as 1.36 K, if there was one

    def read(self, cells: list[str]) -> tuple[Floats, list[str | None] | None]:
        """The values, and their glued units if any has one. A blank is NaN, and what is no number is infinite."""
        joined = "\n".join(cells)
        if not _NOT_PLAIN.search(joined) and ("." not in joined or self._mark() == "."):
            try:
                return np.array([cell or "nan" for cell in cells], float), None
            except ValueError:
                pass
        values, units = zip(*map(self._one, cells), strict=True)
        return np.array(values), list(units) if any(units) else None

    def _mark(self) -> str:
        self.decimal = self._find_mark()
        return DECIMAL_MARKS[self.decimal]

    def _read_one(self, cell: str) -> tuple[float, str | None]:
        parts = split_number(cell)
        if parts is None:
            return np.nan if is_blank(cell) else np.inf, None
        digits, unit = parts
        if not unit and cell.rstrip()[-1].isalpha():
            self.shortened = self.shortened or cell.strip()
        if not _EXPONENT.fullmatch(digits):
            mark = self._mark() if "." in digits or "," in digits else "."
            if not _WRITTEN_WITH[mark].fullmatch(digits):
                return np.inf, None
            digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        return float(digits), unit


def as_written(cell: str) -> str:
    """Undoes the exponent with which a workbook's numbers are marked."""
    return f"{float(cell):.15g}" if _EXPONENT.fullmatch(cell) else cell


def rough_numbers(cells: list[str]) -> Floats:
    """For comparing columns of a sample, before the decimal mark is settled. NaN where there is no number."""
    has_commas = any(re.search(r",(\d{1,2}|\d{4,})\b", cell) for cell in cells)
    values = NumberReader(lambda: "comma" if has_commas else "point").read(cells)[0]
    return np.where(abs(values) < 1e15, values, np.nan)
