"""sql/schema.sql, from the catalog of a database that has just been set up: python -m tests.schema"""

import textwrap

from wfdd_db.client.database import Connection, connect
from wfdd_db.client.installation.sandbox import temporary_sandbox

INTRODUCTION = """\
-- The tables as the migrations leave them, stage by stage. It is for reading, and nothing runs it.
-- `make reference` writes it, with the notes of platform/table_notes.sql.
-- On TimescaleDB, wfdd.readings and wfdd_store.hourly are compressed hypertables.
"""
STAGES = (
    "Settings",
    "Intake",
    "Cleaning",
    "Days",
    "Detection",
    "Models",
    "Monitors",
    "Alarms",
    "Telling",
    "Delivery",
    "Running",
)
TABLES = """
    SELECT oid, oid::regclass::text AS name,
        CASE relname WHEN 'readings' THEN 'Intake: raw readings. None is refused.'
            ELSE obj_description(oid, 'pg_class') END,
        CASE relpersistence WHEN 'u' THEN 'UNLOGGED TABLE' ELSE 'TABLE' END
    FROM pg_class WHERE relnamespace::regnamespace::text IN ('wfdd', 'wfdd_store') AND relkind = 'r'
        AND relname <> 'schema_version'
    ORDER BY relnamespace::regnamespace::text, relname
"""
COLUMNS = """
    SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN 'NOT NULL' END,
        CASE WHEN attidentity <> '' THEN 'GENERATED ALWAYS AS IDENTITY'
            WHEN attgenerated <> '' THEN format('GENERATED ALWAYS AS (%%s) STORED', pg_get_expr(adbin, adrelid))
            ELSE 'DEFAULT ' || pg_get_expr(adbin, adrelid) END),
        col_description(attrelid, attnum)
    FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum
"""
CONSTRAINTS = """
    SELECT pg_get_constraintdef(oid, true), NULL AS note FROM pg_constraint WHERE conrelid = %s AND contype <> 'n'
    ORDER BY strpos('pufc', contype::text), conname
"""
INDEXES = """
    SELECT definition FROM pg_index, pg_get_indexdef(indexrelid) definition
    WHERE indrelid = %s AND NOT indisunique AND definition NOT LIKE '%%USING brin%%' ORDER BY 1
"""
SHORTER = {"timestamp with time zone": "timestamptz", "double precision": "float8", "::text": "", " USING btree": ""}


def schema_file(db: Connection) -> str:
    tables = db.execute(TABLES).fetchall()
    unnoted = [name for _, name, note, _ in tables if not (note or "").startswith(STAGES)]
    assert not unnoted, f"Say what {unnoted} holds in sql/platform/table_notes.sql"
    tables.sort(key=lambda table: STAGES.index(table[2].partition(":")[0]))
    text = "\n".join([INTRODUCTION, *(_table(db, *table) for table in tables)])
    for long, short in SHORTER.items():
        text = text.replace(long, short)
    return text


def _table(db: Connection, oid: int, name: str, note: str, kind: str) -> str:
    parts = [*db.execute(COLUMNS, [oid]), *db.execute(CONSTRAINTS, [oid])]
    lines = [*(f"-- {line}" for line in textwrap.wrap(note, 117)), f"CREATE {kind} {name} ("]
    for number, (part, meaning) in enumerate(parts, 1):
        lines.append(f"    {part}{',' if number < len(parts) else ''}{f'  -- {meaning}' if meaning else ''}")
    return "\n".join([*lines, ");", *(f"{index};" for (index,) in db.execute(INDEXES, [oid])), ""])


if __name__ == "__main__":
    with temporary_sandbox() as sandbox, connect(sandbox.dsn()) as connection:
        print(schema_file(connection), end="")
