"""What a file's readings show of each meter: its kind, unit and interval."""

import shlex
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer import vocabulary
from wfdd_db.client.importer.options import Options, setting_for
from wfdd_db.client.importer.reader import Series
from wfdd_db.client.importer.vocabulary import RATE_UNITS, UNITS, unit_named, words_in

CLEAR_MOVES = 10
MOST_NAMED = 100
OTHER_NAME = "Import it under another name with --meter, or change the meter in SQL with wfdd.alter_meter()."


@dataclass(frozen=True)
class KnownMeter:
    """One that the database has already. An import never changes its settings."""

    site: str
    kind: str
    unit: str | None
    scale: float
    stamp: str


@dataclass
class FoundMeter:
    name: str
    header: str
    unit: str | None
    stamp: str  # the file's; a known meter keeps its own
    known: KnownMeter | None
    kind: str = ""
    stated_unit: str | None = None  # by the files, whatever --unit says
    count: int = 0
    first: float = np.inf
    last: float = -np.inf
    rises: int = 0
    falls: int = 0
    largest: float = 0
    gaps: Counter[float] = field(default_factory=Counter)

    @classmethod
    def first_seen(cls, series: Series, stamp: str, known: KnownMeter | None, options: Options) -> "FoundMeter":
        """A wrong unit is refused at once. A missing one waits for `require_units`, which names them all."""
        name, given = series.meter, setting_for(options.units, series.meter)
        if len(name) > 200:
            raise UserError(f'The meter name "{name[:40]}..." is over 200 characters.', "Shorten it, or give --meter.")
        unit = (unit_named(given) or given) if given else series.unit or (known.unit if known else None)
        kind = setting_for(options.kinds, name) or (known.kind if known else "")
        if unit and kind != "gauge" and unit not in RATE_UNITS and unit not in UNITS:
            if unit[0].isdigit():
                count, _, plain = unit.partition(" ")
                raise UserError(f'"{name}" is in steps of {unit}.', f"To confirm, give --unit {plain} --scale {count}.")
            raise UserError(f'"{unit}" is not a unit that wfdd knows.', _how_to_give_a_unit(name))
        if unit and kind not in ("", "gauge") and (kind == "rate") != (unit in RATE_UNITS):
            raise UserError(f'"{name}" cannot be a {kind} meter in {unit}.', "Give a --kind and a --unit that agree.")
        if known and (known.kind, known.unit) != (kind, unit):
            raise UserError(
                f'"{name}" is set up as a {known.kind} meter in {known.unit}, and this is a {kind} meter in {unit}.',
                OTHER_NAME,
            )
        if known:
            _refuse_other_settings(name, known, options)
        return cls(name, series.header, unit, stamp, known, kind or ("rate" if unit in RATE_UNITS else ""))

    @property
    def lacks_unit(self) -> bool:
        return not self.unit and self.kind != "gauge"

    @property
    def is_read_late(self) -> bool:
        """Only this way round: a file is taken to mark starts whenever it does not say."""
        takes_starts = self.known is not None and self.known.stamp == "start"
        return takes_starts and self.stamp == "end" and self.kind in ("volume", "rate")

    def observe(self, series: Series) -> None:
        self.stated_unit = self.stated_unit or series.unit
        if series.unit not in (None, self.stated_unit):
            raise UserError(
                f'"{self.name}" is in {self.stated_unit} in one file or sheet, and in {series.unit} in another.',
                "Export both in one unit, or import them one at a time under different names, with --meter.",
            )
        steps = np.diff(series.value)
        self.count += len(series.time)
        self.first, self.last = min(self.first, series.time[0]), max(self.last, series.time[-1])
        self.rises += int((steps > 0).sum())
        self.falls += int((steps < 0).sum())
        self.largest = max(self.largest, float(series.value.max()))
        if len(self.gaps) < 1000:
            self.gaps.update(np.diff(series.time[:200]).round().tolist())

    @property
    def interval(self) -> float | None:
        """None if the readings keep to none."""
        gap, count = self.gaps.most_common(1)[0] if self.gaps else (0, 0)
        return gap if count > self.gaps.total() / 3 else None

    def likely_kind(self) -> str:
        """A register rises and seldom falls; use per interval does both alike. Empty if it is unclear."""
        moves, words = self.rises + self.falls, words_in(self.header)
        by_values = "counter" if self.falls <= 0.2 * moves else "volume" if self.falls >= 0.3 * moves else ""
        by_header = "volume" if words & vocabulary.USE else "counter" if words & vocabulary.REGISTER else ""
        if moves >= CLEAR_MOVES:
            return by_values or by_header
        return by_header or (by_values if moves >= 3 else "volume" if self.largest == 0 else "")


def _refuse_other_settings(name: str, known: KnownMeter, options: Options) -> None:
    """The readings would be stored as they are, and then read by the meter's own settings."""
    for setting, stored, given in (("scale", known.scale, options.scale), ("stamp", known.stamp, options.stamp)):
        if given not in (None, stored):
            raise UserError(f'"{name}" is set up with the {setting} {stored}, and --{setting} is {given}.', OTHER_NAME)


def require_units(meters: list[FoundMeter]) -> None:
    if names := [meter.name for meter in meters if meter.lacks_unit]:
        listed = ", ".join(f'"{name}"' for name in names[:MOST_NAMED])
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        raise UserError(f"No unit is stated for {listed}{more}.", _how_to_give_a_unit(names[0]))


def _how_to_give_a_unit(meter: str) -> str:
    units = ", ".join([*UNITS, *sorted(RATE_UNITS)])
    example = shlex.quote(f"{meter}=UNIT")
    return f"Give --unit UNIT for all meters, or one for each, as in --unit {example}. Units: {units}."


def settle_kinds(meters: list[FoundMeter]) -> None:
    """A meter that hardly moves is of the kind that all the others are."""
    for meter in meters:
        meter.kind = meter.kind or (meter.likely_kind() if meter.rises + meter.falls >= CLEAR_MOVES else "")
    clear = {meter.kind for meter in meters} & {"counter", "volume"}
    for meter in meters:
        meter.kind = meter.kind or (min(clear) if len(clear) == 1 else meter.likely_kind())
        if not meter.kind:
            raise UserError(
                f'The values of "{meter.name}" could be a register, or the use in each interval.',
                "Give --kind counter or --kind volume.",
            )
