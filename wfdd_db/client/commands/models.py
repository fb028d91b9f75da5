"""Commands for those who want to study a model."""

from pathlib import Path

import click

from wfdd_db.client.commands.options import dsn_option
from wfdd_db.client.database import call_once
from wfdd_db.client.printing.terminal import say


@click.group()
def model() -> None:
    """Study the model of a meter or monitor."""


@model.command()
@click.argument("name")
@click.option("--version", type=int, help="As listed in wfdd.models. Default: the model in force.")
@click.option(
    "--output", "-o", type=click.Path(dir_okay=False, readable=False, path_type=Path), default="wfdd-model.joblib",
    show_default=True, help="The file to write or replace.",
)  # fmt: skip
@dsn_option
def export(dsn: str | None, name: str, version: int | None, output: Path) -> None:
    """Write the model of the meter or monitor NAME as a joblib file.

    For the methods adaptive and pca, it holds scikit-learn's scaler, PCA and SVM, with their limits, the names of
    their inputs, and those inputs for each scored day. The threshold method and the monitors have no estimators,
    so their files hold their parameters as plain numbers and arrays.
    """
    from wfdd_db.client.model_file import write_model_file  # scikit-learn is slow to import

    written = write_model_file(call_once(dsn, "export_model", name=name, version=version), output)
    held = "its scaler, PCA and SVM" if "svm" in written else "its parameters, since it has no scikit-learn estimators"
    say(f'Version {written["version"]} of "{name}" ({written["method"]}) is in {output.absolute()}, as {held}.')


COMMANDS = (model,)
