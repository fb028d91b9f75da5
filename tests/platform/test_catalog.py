"""What BI tools rely on: plain types, comments, and days that no session's time zone moves."""

import math
from datetime import time
from zoneinfo import ZoneInfo

from tests.reference import reference_page
from tests.schema import schema_file
from tests.support import ROOT, Database, office

PUBLIC_COLUMNS = """
    SELECT relname AS view, attname AS name, format_type(atttypid, NULL) AS type,
        obj_description(c.oid, 'pg_class') AS purpose, col_description(c.oid, attnum) AS meaning
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relnamespace = 'wfdd'::regnamespace AND relkind IN ('r', 'v') AND attnum > 0
"""
PLAIN = {"text", "boolean", "integer", "bigint", "double precision", "date", "timestamp with time zone"}


def test_views_have_plain_types_and_comments(db):
    columns = db.rows(PUBLIC_COLUMNS)
    assert [column for column in columns if column.type not in PLAIN or not (column.purpose and column.meaning)] == []
    routines = "SELECT proname FROM pg_proc WHERE pronamespace = 'wfdd'::regnamespace"
    assert db.column(f"{routines} AND obj_description(oid, 'pg_proc') IS NULL") == []


def test_every_day_has_the_instant_at_which_it_starts(db):
    columns = db.rows(PUBLIC_COLUMNS)
    instants = {(column.view, column.name) for column in columns if column.type.startswith("timestamp")}
    assert {(column.view, f"{column.name}_start") for column in columns if column.type == "date"} <= instants

    db.watch(office(3), zone="Asia/Kathmandu")
    for day, start in db.rows("SELECT day, day_start FROM wfdd.daily_features"):
        local = start.astimezone(ZoneInfo("Asia/Kathmandu"))
        assert (local.date(), local.time()) == (day, time())


def test_views_are_finite_and_the_same_in_any_time_zone(full_db):
    expected = full_db.views()
    assert all(math.isfinite(v) for rows in expected.values() for row in rows for v in row if isinstance(v, float))
    with Database(full_db.dsn) as session:
        for zone in ("Pacific/Kiritimati", "America/Los_Angeles"):
            session.execute(f"SET TimeZone = '{zone}'")
            found = session.views()
            assert {view for view in expected if set(found[view]) != set(expected[view])} == set()


def test_reference_page_is_up_to_date(db):
    with Database(db.dsn) as session:
        assert (ROOT / "docs/reference.md").read_text() == reference_page(session.connection), "Run: make reference"


def test_schema_file_is_up_to_date(db):
    with Database(db.dsn) as session:
        assert (ROOT / "sql/schema.sql").read_text() == schema_file(session.connection), "Run: make reference"
