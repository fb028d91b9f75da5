"""Commands that write the HTML report."""

import click

from wfdd_db.client.alarms import format_alarms
from wfdd_db.client.database import connect_to_wfdd, run_pipeline
from wfdd_db.client.demo import load_demo
from wfdd_db.client.sandbox import temporary_sandbox
from wfdd_db.client.simulation import EVENTS
from wfdd_db.client.terminal import say


@click.command()
def demo() -> None:
    """Score a simulated campus year in a temporary sandbox."""
    with temporary_sandbox() as sandbox, connect_to_wfdd(sandbox.dsn()) as db:
        say("Loading a simulated year of a university building, with these events injected:")
        for event in EVENTS:
            say(f"  {event.first} to {event.last}  {event.name}")
        load_demo(db)
        run_pipeline(db)
        click.echo(f"\nFault alarms\n{format_alarms(db, 'table')}")
        single_days = db.execute(
            """
            SELECT day, diagnosis FROM wfdd.system_alarms s
            WHERE NOT EXISTS (SELECT FROM wfdd.fault_alarms f WHERE s.day BETWEEN f.first_day AND f.last_day)
            ORDER BY day
            """
        )
        click.echo("\nSystem alarms that lasted one day, and so raised no fault alarm")
        for day, diagnosis in single_days:
            click.echo(f"{day}  {diagnosis}")
