"""The arguments and flags that `import` and `analyse` share."""

import codecs
from collections.abc import Callable
from typing import Any

import click

from wfdd_db.client.commands.options import INTERVAL, dsn_option
from wfdd_db.client.importer.stamps import ORDERS
from wfdd_db.client.importer.zones import zone_named

KINDS = ("volume", "rate", "counter", "gauge")


def _parsed_by(parse: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    return lambda _context, _parameter, value: None if value is None else parse(value)


def _by_meter(values: tuple[str, ...]) -> dict[str, str]:
    return {meter: setting for meter, _, setting in (value.rpartition("=") for value in values)}


def _kinds(values: tuple[str, ...]) -> dict[str, str]:
    if wrong := set(_by_meter(values).values()) - set(KINDS):
        raise click.BadParameter(f"{min(wrong)!r} is not one of {', '.join(KINDS)}.")
    return _by_meter(values)


def _only_one(values: tuple[str, ...]) -> str | None:
    """click would keep the last, and the import would lack what the others asked for."""
    if len(values) > 1:
        raise click.BadParameter("give it only once.")
    return values[0] if values else None


def _condition(values: tuple[str, ...]) -> tuple[str, str] | None:
    if (text := _only_one(values)) is None:
        return None
    column, equals, value = text.partition("=")
    if not column or not equals:
        raise click.BadParameter("give a column and a value, such as period=hour.")
    return column, value


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError as error:
        raise click.BadParameter(f"{name!r} is not an encoding. Try utf-8, utf-16 or cp1252.") from error
    return codecs.lookup(name).name


def _separator(text: str) -> str:
    separator = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)
    if len(separator) != 1 or separator in '"\r\n':
        raise click.BadParameter("give one character, or tab, or space.")
    return separator


FILE_OPTIONS = [
    click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, allow_dash=True)),
    dsn_option,
    click.option("--site", help='The site of new meters. Default: the only site, or one named "default".'),
    click.option("--time-zone", callback=_parsed_by(zone_named), help="The site's zone, such as Europe/London."),
    click.option(
        "--meter", multiple=True, callback=_parsed_by(_only_one),
        help="The name of the file's one meter, or the one to take from several.",
    ),
    click.option(
        "--kind", "kinds", multiple=True, metavar="[METER=]KIND", callback=_parsed_by(_kinds),
        help="volume (use per interval), rate, counter (a register) or gauge. May be repeated.",
    ),
    click.option(
        "--unit", "units", multiple=True, metavar="[METER=]UNIT", callback=_parsed_by(_by_meter),
        help="Such as m3, L, gal, L/s or kWh. May be repeated.",
    ),
    click.option("--dry-run", is_flag=True, help="Show what was decided, and write nothing."),
    click.option("--skip-bad-rows", is_flag=True, help="Import the good rows of a file that has bad ones."),
    click.option("--replace", is_flag=True, help="Overwrite stored readings whose value differs."),
    click.option("--scale", type=float, help="A factor for the readings of new meters, such as 10 for 10 L a pulse."),
    click.option("--interval", type=INTERVAL, help='The time between readings, such as "15 minutes".'),
    click.option("--stamp", type=click.Choice(["start", "end"]), help="Which end of its interval a time marks."),
    click.option("--clock-zone", callback=_parsed_by(zone_named), help="The file's zone, if not the site's."),
    click.option("--date-order", type=click.Choice(list(ORDERS)), help="How to read 03/04/24."),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), callback=_parsed_by({"point": ".", "comma": ","}.get),
        help="The decimal mark.",
    ),
    click.option("--encoding", callback=_parsed_by(_encoding), help="Such as utf-8 or cp1250."),
    click.option("--separator", callback=_parsed_by(_separator), help="A character, or tab, or space."),
    click.option("--sheet", multiple=True, callback=_parsed_by(_only_one), help="The one sheet of a workbook to read."),
    click.option("--header-line", type=click.IntRange(0), metavar="N", help="The header's line; 0 if there is none."),
    click.option("--time-column", metavar="COLUMN", help="The column of dates, by header or by number from 1."),
    click.option("--meter-column", metavar="COLUMN", help='The column that names each row\'s meter, or "none".'),
    click.option("--column", "columns", multiple=True, metavar="COLUMN", help="A column of readings. May be repeated."),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", callback=_parsed_by(_condition), help="Take only these rows.",
    ),
]  # fmt: skip


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(FILE_OPTIONS):
        command = option(command)
    return command
