"""Commands that read meter exports."""

import codecs
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click

from wfdd_db.client.alarms import format_alarms
from wfdd_db.client.commands import dsn_option, format_option
from wfdd_db.client.commands.reporting import finish_with_report, report_options
from wfdd_db.client.database import Connection, call, connect_to_wfdd
from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.load import import_tables, surveyed
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.stamps import ORDERS
from wfdd_db.client.importer.store import expect_until_end
from wfdd_db.client.importer.summary import summarise
from wfdd_db.client.importer.zones import zone_named
from wfdd_db.client.pipeline import run_pipeline
from wfdd_db.client.report.scope import Scope
from wfdd_db.client.sandbox import temporary_sandbox
from wfdd_db.client.terminal import printable, say

KINDS = ("volume", "rate", "counter", "gauge")
LIBPQ_VARIABLES = ("PGHOST", "PGHOSTADDR", "PGDATABASE", "PGSERVICE")


def _parsed_by(parse: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    return lambda _context, _parameter, value: None if value is None else parse(value)


def _by_meter(values: tuple[str, ...]) -> dict[str, str]:
    return {meter: setting for meter, _, setting in (value.rpartition("=") for value in values)}


def _kinds(values: tuple[str, ...]) -> dict[str, str]:
    if wrong := set(_by_meter(values).values()) - set(KINDS):
        raise click.BadParameter(f"{min(wrong)!r} is not one of {', '.join(KINDS)}.")
    return _by_meter(values)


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
    click.option("--meter", help="The name of the file's one meter, or the one to take from several."),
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
    click.option("--interval", help='The time between readings, such as "15 minutes".'),
    click.option("--stamp", type=click.Choice(["start", "end"]), help="Which end of its interval a time marks."),
    click.option("--clock-zone", callback=_parsed_by(zone_named), help="The file's zone, if not the site's."),
    click.option("--date-order", type=click.Choice(list(ORDERS)), help="How to read 03/04/24."),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), callback=_parsed_by({"point": ".", "comma": ","}.get),
        help="The decimal mark.",
    ),
    click.option("--encoding", callback=_parsed_by(_encoding), help="Such as utf-8 or cp1250."),
    click.option("--separator", callback=_parsed_by(_separator), help="A character, or tab, or space."),
    click.option("--sheet", help="The one sheet to read from a workbook."),
    click.option("--header-line", type=click.IntRange(0), metavar="N", help="The header's line; 0 if there is none."),
    click.option("--time-column", metavar="COLUMN", help="The column of dates, by header or by number from 1."),
    click.option("--meter-column", metavar="COLUMN", help='The column that names each row\'s meter, or "none".'),
    click.option("--column", "columns", multiple=True, metavar="COLUMN", help="A column of readings. May be repeated."),
    click.option(
        "--where", metavar="COLUMN=VALUE", callback=_parsed_by(lambda text: text.partition("=")[::2]),
        help="Take only these rows.",
    ),
]  # fmt: skip


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(FILE_OPTIONS):
        command = option(command)
    return command


@click.command("import")
@file_options
def import_files(files: tuple[str, ...], dsn: str | None, dry_run: bool, **flags: Any) -> None:
    """Load meter exports, and set up the meters in them.

    FILES are CSV, TSV or xlsx, gzipped or not; - is standard input. The layout, kinds and units are worked
    out and printed, and a flag overrides each guess. Either every file is imported or none is, and importing
    a file again changes nothing.
    """
    options = Options(**flags)
    offline = dry_run and not _names_a_database(dsn)
    with surveyed(files, options) as readers, nullcontext() if offline else connect_to_wfdd(dsn) as db:
        click.echo(printable(summarise(import_tables(db, readers, options, write=not dry_run), options)))


@click.command()
@file_options
@format_option
@click.option("--tariff", type=float, help="The price of one m3, to set on the meters' site.")
@click.option("--currency", help="Such as EUR.")
@report_options
def analyse(
    files: tuple[str, ...],
    dsn: str | None,
    dry_run: bool,
    form: str,
    report_path: Path | None,
    no_report: bool,
    tariff: float | None,
    currency: str | None,
    **flags: Any,
) -> None:
    """Import meter exports, score them, print their alarms and write their report.

    With no database named, it works in a temporary sandbox and keeps only the report.

    \b
    Example:
      wfdd-db analyse water.csv --time-zone Europe/London
    """
    if dry_run:
        click.get_current_context().invoke(import_files, files=files, dsn=dsn, dry_run=True, **flags)
        return
    options = Options(**flags)
    with surveyed(files, options) as readers, _database_or_sandbox(dsn) as db:
        with db.transaction():
            done = import_tables(db, readers, options)
            expect_until_end(db, list(done.meters.values()))
            if tariff is not None or currency:
                sites = db.execute("SELECT DISTINCT site FROM wfdd.meters WHERE meter = ANY (%s)", [list(done.meters)])
                for (site,) in sites.fetchall():
                    call(db, "alter_site", name=site, tariff=tariff, currency=currency)
        say(summarise(done, options))
        run_pipeline(db)
        click.echo(format_alarms(db, form, meters=list(done.meters)))
        if not no_report:
            finish_with_report(db, Scope(meters=tuple(done.meters)), _source(files), report_path)
        if db.execute(
            "SELECT FROM wfdd.meters WHERE state = 'failing' AND meter = ANY (%s)", [list(done.meters)]
        ).rowcount:
            raise UserError("Some meters could not be scored.", "The notes above say why.")


def _source(files: tuple[str, ...]) -> str:
    if len(files) > 1:
        return f"{len(files)} files"
    return "Standard input" if files[0] == "-" else click.format_filename(files[0], shorten=True)


def _names_a_database(dsn: str | None) -> bool:
    return bool(dsn) or any(name in os.environ for name in LIBPQ_VARIABLES)


@contextmanager
def _database_or_sandbox(dsn: str | None) -> Iterator[Connection]:
    with ExitStack() as cleanup:
        if not _names_a_database(dsn):
            dsn = cleanup.enter_context(temporary_sandbox()).dsn()
        yield cleanup.enter_context(connect_to_wfdd(dsn))


COMMANDS = (analyse, import_files)
