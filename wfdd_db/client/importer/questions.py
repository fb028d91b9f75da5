"""What an import cannot settle: a question stops it, and a doubt does not. A cure for either is a changed mapping."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.mapping import EVERY_METER, Mapping

# The settings that often differ between the meters of a file. Their flags take METER=VALUE; the others go by --set.
NAMING_A_METER = ("kind", "unit", "medium", "parent")
MAPPING_ADVICE = "A mapping file states any layout outright: see --mapping in wfdd-db import --help."


@dataclass(frozen=True)
class Cure:
    """A command offers it as flags, and the page as a choice."""

    case: str  # in which it is right, as in "they are outages"
    change: Mapping

    def __str__(self) -> str:
        return f"If {self.case}, give {' '.join(_flags(self.change))}."


@dataclass(frozen=True)
class Doubt:
    text: str
    cures: tuple[Cure, ...] = ()
    advice: str = ""  # where the answer is not one of a few

    def __str__(self) -> str:
        return " ".join([self.text, *map(str, self.cures), self.advice]).strip()


class Question(UserError):
    def __init__(self, cause: str, *cures: Cure, advice: str = "") -> None:
        super().__init__(cause, "\n".join([*map(str, cures), advice]).strip())
        self.cures, self.advice = cures, advice

    def offering(self, *cures: Cure) -> "Question":
        return type(self)(self.cause, *cures, advice=self.advice)


class NoReadings(Question):
    """The table has no times with numbers beside them. Among other sheets or files of an archive, it is skipped."""


class NoSuchColumn(NoReadings):
    """The table lacks a column that the user named."""


def _flags(change: Mapping) -> Iterator[str]:
    for key, value in change.stated().items():
        if key == "meters":
            yield from (meter_flag(name, *setting) for name, own in value.items() for setting in own.items())
        elif key == "names":
            yield from (flag("name", f"{name}={meter}") for name, meter in value.items())
        elif key == "columns":
            yield from (flag("column", column["column"]) for column in value)
        else:
            yield from (flag(key, each) for each in (value if isinstance(value, tuple) else [value]))


def flag(name: str, value: object) -> str:
    name = name.replace("_", "-")
    return f"--{'' if value else 'no-'}{name}" if isinstance(value, bool) else f"--{name} {shlex.quote(str(value))}"


def meter_flag(meter: str, setting: str, value: object) -> str:
    value = f"{value:g}" if isinstance(value, float) else value
    if meter == EVERY_METER:
        return flag(setting, value)
    if setting in NAMING_A_METER:
        return flag(setting, f"{meter}={value}")
    return f"{flag('set', meter)} {setting}={str(value).lower()}"


def some_of(names: list[str], most: int = 3) -> str:
    listed = ", ".join(f'"{name}"' for name in names[:most])
    return listed + (f" and {len(names) - most:,} more" if len(names) > most else "")
