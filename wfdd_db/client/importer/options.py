"""What the user has said about the files. Whatever is unset is worked out."""

from dataclasses import dataclass, field

EVERY_METER = ""


@dataclass(frozen=True)
class Options:
    site: str | None = None
    time_zone: str | None = None
    clock_zone: str | None = None
    meter: str | None = None
    kinds: dict[str, str] = field(default_factory=dict)  # by meter name, or for EVERY_METER
    units: dict[str, str] = field(default_factory=dict)
    scale: float | None = None
    interval: str | None = None
    stamp: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    time_column: str | None = None
    meter_column: str | None = None
    columns: tuple[str, ...] = ()
    where: tuple[str, str] | None = None  # a column, and the value of the rows to take
    skip_bad_rows: bool = False
    replace: bool = False


def setting_for(settings: dict[str, str], meter: str) -> str | None:
    return settings.get(meter) or settings.get(EVERY_METER)
