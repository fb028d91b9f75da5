"""The rules that keep the source in order."""

import ast

import pytest

from tests.support import ROOT
from wfdd_db.resources import SQL, script_files


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("maths", ("wfdd_db.server", "wfdd_db.client", "plpy", "psycopg")),
        ("server", ("wfdd_db.client", "psycopg")),
        ("client", ("wfdd_db.server", "plpy")),
    ],
)
def test_layers_stay_apart(layer, forbidden):
    nodes = (
        node for path in (ROOT / "wfdd_db" / layer).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    )
    imported = {
        node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported
    assert [name for name in imported if name.startswith(forbidden)] == []


def test_every_sql_file_is_included_once():
    preambles = [SQL / "platform/create.sql", SQL / "platform/update.sql"]
    assert sorted([*preambles, *script_files("extension"), *script_files("setup")]) == sorted(SQL.glob("*/*.sql"))
