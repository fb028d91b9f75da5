"""The commands of `wfdd-db`, one file for each subject, and the options that they share."""

import click

from wfdd_db.client.output import FORMATS

dsn_option = click.option(
    "--dsn", envvar="WFDD_DSN", metavar="DSN", help="The database. Default: WFDD_DSN, then libpq's PG* variables."
)
format_option = click.option("--format", "form", type=click.Choice(FORMATS), default="table", show_default=True)
