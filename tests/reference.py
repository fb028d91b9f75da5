"""The manual's reference page, from the database's own comments: python -m tests.reference"""

import re
from itertools import groupby

from wfdd_db.client.database import Connection, connect
from wfdd_db.client.installation.sandbox import temporary_sandbox

INTRODUCTION = """# Reference

Everything in the schema `wfdd`. `make reference` writes this page from the database's own comments.
"""
ROUTINES = """
    SELECT proname, prokind = 'p', obj_description(oid, 'pg_proc'), pg_get_function_arguments(oid),
        pg_get_function_result(oid)
    FROM pg_proc WHERE pronamespace = 'wfdd'::regnamespace ORDER BY proname
"""
COLUMNS = """
    SELECT relname, obj_description(c.oid, 'pg_class'), attname, typname, col_description(c.oid, attnum)
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid
    WHERE relnamespace = 'wfdd'::regnamespace AND relkind IN ('r', 'v') AND attnum > 0 ORDER BY relname, attnum
"""
SHORTER = {"timestamp with time zone": "timestamptz", "double precision": "float8", " DEFAULT ": " = "}


def reference_page(db: Connection) -> str:
    lines = [INTRODUCTION, "## Views"]
    for (view, purpose), columns in groupby(db.execute(COLUMNS), key=lambda row: row[:2]):
        lines += ["", f"### {view}", "", purpose, "", "| Column | Type | Meaning |", "|---|---|---|"]
        lines += [f"| `{name}` | {kind} | {meaning} |" for _, _, name, kind, meaning in columns]
    lines += ["", "## Functions"]
    for name, is_procedure, purpose, arguments, result in db.execute(ROUTINES):
        call = f"CALL wfdd.{name}({arguments})" if is_procedure else f"wfdd.{name}({arguments}) → {result}"
        for long, short in SHORTER.items():
            call = call.replace(long, short)
        without_casts = re.sub(r"::\w+(\[\])?", "", call)
        lines += ["", f"### {name}()", "", purpose, "", f"`{without_casts}`"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    with temporary_sandbox() as sandbox, connect(sandbox.dsn()) as connection:
        print(reference_page(connection), end="")
