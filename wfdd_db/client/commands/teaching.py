"""Commands with which a manager teaches wfdd: reviews of alarms, and the site's settings and calendar."""

from collections.abc import Callable
from typing import Any

import click

from wfdd_db.client.commands.options import DAY, dsn_option, format_option
from wfdd_db.client.database import call, connect_to_wfdd
from wfdd_db.client.output import format_query
from wfdd_db.client.selection import require_known
from wfdd_db.client.terminal import say
from wfdd_db.maths.diagnoses import DIAGNOSES

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FROM_HOUR, TO_HOUR = "When it starts, from 0 to 23.", "When it ends, from 0 to 24."

day_option = click.option("--day", type=DAY, help="Any day of the alarm. Default: the meter's current alarm.")
note_option = click.option("--note", help="What you found or did.")
meter_option = click.option("--meter", help="Only this meter of the site.")
volume_option = click.option("--volume", type=float, help="The use to expect each time, in m3. Default: any amount.")


def _weekdays(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[int] | None:
    if text is None or text == "none":
        return None if text is None else []
    names = [name.strip().lower()[:3] for name in text.split(",")]
    if set(names) - set(WEEKDAYS):
        raise click.BadParameter("give days such as mon,wed,fri.")
    return [WEEKDAYS.index(name) + 1 for name in names]


def _call(dsn: str | None, function: str, **arguments: Any) -> Any:
    with connect_to_wfdd(dsn) as db:
        return call(db, function, **arguments)


def _review(dsn: str | None, function: str, **arguments: Any) -> str:
    """Returns the alarm in words, since the server chose it."""
    with connect_to_wfdd(dsn) as db:
        review = call(db, function, **arguments)
        days = db.execute("SELECT first_day, last_day FROM wfdd.alarm_reviews WHERE review_id = %s", [review])
        return "the alarm of {} to {}".format(*days.fetchall()[0])


def _review_command(name: str, function: str, purpose: str, done: str) -> click.Command:
    @click.command(name, help=purpose)
    @click.argument("meter")
    @day_option
    @note_option
    @dsn_option
    def review(dsn: str | None, **arguments: Any) -> None:
        say(done.format(_review(dsn, function, **arguments)))

    return review


acknowledge = _review_command(
    "acknowledge",
    "acknowledge",
    "Say that someone is looking into the alarm of a meter or monitor.\n\nThis undoes accept and resolve.",
    "Acknowledged {}.",
)
resolve = _review_command(
    "resolve", "resolve", "Say that an alarm's fault is mended.", "Resolved {}. It will return if the fault goes on."
)
accept = _review_command(
    "accept",
    "accept_level",
    "Accept an alarm's higher flow as the new normal.",
    'Accepted {}. "wfdd-db acknowledge" undoes that.',
)


@click.command()
@click.argument("meter")
@click.argument("diagnosis", type=click.Choice(DIAGNOSES))
@day_option
@note_option
@dsn_option
def relabel(dsn: str | None, **arguments: Any) -> None:
    """Give an alarm its true diagnosis; routine dismisses it."""
    alarm = _review(dsn, "relabel", **arguments)
    say(f'Relabelled {alarm}. The next run retrains the model. "wfdd-db unlabel" undoes that.')


@click.command()
@click.argument("meter")
@click.option("--from", "from_day", type=DAY, help="The first day. Default: the meter's first.")
@click.option("--to", "to_day", type=DAY, help="The last day. Default: the meter's last.")
@dsn_option
def unlabel(dsn: str | None, **arguments: Any) -> None:
    """Undo relabel for a meter's days."""
    removed = _call(dsn, "remove_labels", **arguments)
    say(f"Labels removed: {removed}. The next run judges those days again." if removed else "No day had a label.")


@click.command()
@click.argument("name")
@click.option("--country", help="Whose public holidays it keeps, such as IE or GB-ENG.")
@click.option("--weekend", "weekend_days", callback=_weekdays, metavar="DAYS", help="Such as fri,sat, or none.")
@click.option("--tariff", type=float, help="The price of one m3.")
@click.option("--energy-tariff", type=float, help="The price of one kWh.")
@click.option("--currency", help="Such as EUR.")
@click.option("--min-fault-days", type=int, help="Consecutive alarmed days that make a fault alarm.")
@click.option("--time-zone", help="Such as Europe/Dublin.")
@dsn_option
def site(dsn: str | None, name: str, **settings: Any) -> None:
    """Show a site's settings, after changing those that are given."""
    with connect_to_wfdd(dsn) as db:
        require_known(db, name)
        if any(value is not None for value in settings.values()):  # a reader may look
            call(db, "alter_site", name=name, **settings)
        click.echo(format_query("table", db.execute("SELECT * FROM wfdd.sites WHERE site = %s", [name])))


@click.group()
def calendar() -> None:
    """Declare closures, events and recurring use.

    Declared use is still metered and raises no alarm; a leak on top of it does.
    """


def _calendar_entry(command: Callable[..., None]) -> click.Command:
    note = click.option("--note", help="What it is for.")
    return calendar.command()(click.argument("site")(meter_option(note(dsn_option(command)))))


def _added(entry: int) -> None:
    say(f"Added entry {entry}. The next run rescores its days.")


@_calendar_entry
@click.argument("first_day", type=DAY, metavar="FIRST_DAY")
@click.argument("last_day", type=DAY, metavar="[LAST_DAY]", required=False)
def closure(dsn: str | None, **entry: Any) -> None:
    """Days on which the building is empty."""
    _added(_call(dsn, "add_closure", **entry))


@_calendar_entry
@click.argument("first_day", type=DAY, metavar="FIRST_DAY")
@click.argument("last_day", type=DAY, metavar="[LAST_DAY]", required=False)
@click.option("--from-hour", type=int, default=6, show_default=True, help=FROM_HOUR)
@click.option("--to-hour", type=int, default=24, show_default=True, help=TO_HOUR)
@volume_option
def event(dsn: str | None, **entry: Any) -> None:
    """Days with planned extra use."""
    _added(_call(dsn, "add_event", **entry))


@_calendar_entry
@click.option("--from-hour", type=int, required=True, help=FROM_HOUR)
@click.option("--to-hour", type=int, required=True, help=TO_HOUR)
@click.option("--weekdays", callback=_weekdays, metavar="DAYS", help="Such as mon,thu. Default: every day.")
@click.option("--first-day", type=DAY, help="The first day on which it applies.")
@click.option("--last-day", type=DAY, help="The last day on which it applies.")
@volume_option
def recurring(dsn: str | None, **entry: Any) -> None:
    """Use that recurs, such as irrigation."""
    _added(_call(dsn, "add_expected_use", **entry))


@calendar.command("list")
@format_option
@dsn_option
def list_entries(dsn: str | None, form: str) -> None:
    """List the entries."""
    columns = "entry_id, site, meter, kind, first_day, last_day, weekdays, from_hour, to_hour, volume, note"
    with connect_to_wfdd(dsn) as db:
        click.echo(format_query(form, db.execute(f"SELECT {columns} FROM wfdd.calendar ORDER BY entry_id")))


@calendar.command()
@click.argument("entry_id", type=int)
@dsn_option
def remove(dsn: str | None, entry_id: int) -> None:
    """Remove an entry."""
    _call(dsn, "remove_from_calendar", entry_id=entry_id)
    say("Removed. The next run rescores its days.")


COMMANDS = (accept, acknowledge, calendar, relabel, resolve, site, unlabel)
