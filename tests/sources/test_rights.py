"""Nobody runs code, or reads data, with rights that they lack, though the run is a superuser's or the owner's."""

import psycopg
import pytest

TABLE = "CREATE TABLE trend AS SELECT 'main' AS meter, now() AS ts, 1 AS value"


def as_role(db, role, sql):
    db.execute(f"SET ROLE {role}")
    try:
        db.execute(sql)
    finally:
        db.execute("RESET ROLE")


def view_that_runs(code):
    """Its one reading is named after the role that ran the code."""
    return f"""
        CREATE OR REPLACE FUNCTION who() RETURNS text LANGUAGE plpgsql AS $$ BEGIN {code}; RETURN current_user; END $$;
        CREATE OR REPLACE VIEW feed AS SELECT who() AS meter, now() AS ts, 1 AS value"""


def taken(db):
    db.run()
    return db.column("SELECT DISTINCT meter FROM wfdd.readings ORDER BY 1")


def detail(db):
    return db.value("SELECT detail FROM wfdd.sources")


@pytest.mark.both_ways
def test_data_is_read_with_the_rights_that_its_adder_has_now(bms):
    as_role(bms, "vendor", f"{TABLE}; INSERT INTO trend VALUES ('secret', now(), 1)")
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match="engineer may not read"):
        as_role(bms, "engineer", "SELECT wfdd.add_source('bms', 'trend')")
    bms.execute("GRANT SELECT ON trend TO engineer; ALTER TABLE trend ENABLE ROW LEVEL SECURITY")
    bms.execute("CREATE POLICY own ON trend TO engineer USING (meter <> 'secret')")
    as_role(bms, "engineer", "SELECT wfdd.add_source('bms', 'trend')")
    assert taken(bms) == ["main"]
    bms.execute("REVOKE SELECT ON trend FROM engineer; INSERT INTO trend VALUES ('later', now(), 1)")
    assert taken(bms) == ["main"]
    assert "may not read" in detail(bms)


def test_operators_run_follows_a_source_that_it_cannot_read_itself(bms):
    as_role(bms, "vendor", TABLE)
    bms.call("add_source", "bms", relation="trend")
    as_role(bms, "engineer", "CALL wfdd.run()")
    assert bms.column("SELECT meter FROM wfdd.readings") == ["main"]


@pytest.mark.parametrize(
    ("code", "refusal"),
    [
        ("RESET ROLE", "cannot set parameter"),
        ("SET SESSION AUTHORIZATION DEFAULT", "cannot set parameter"),
        ("PERFORM FROM pg_authid", "permission denied"),
        ("PERFORM FROM wfdd.readings", "permission denied"),
        ("CREATE TEMP TABLE shadow ()", "read-only"),
        ("PREPARE planted AS SELECT 1; ASSERT false", "assertion"),
        ("RAISE SQLSTATE 'WFDD0'", "WFDD0"),
    ],
)
@pytest.mark.both_ways
def test_code_that_its_owner_adds_later_has_no_rights(bms, code, refusal):
    as_role(bms, "vendor", f"{view_that_runs('NULL')}; GRANT SELECT ON feed TO engineer")
    as_role(bms, "engineer", "SELECT wfdd.add_source('bms', 'feed')")
    as_role(bms, "vendor", view_that_runs(code))
    assert taken(bms) == []
    assert refusal in detail(bms)
    assert bms.rows("SELECT name FROM pg_prepared_statements WHERE from_sql") == []


@pytest.mark.both_ways
def test_code_leaves_nothing_in_the_runs_session(bms):
    code = "SET search_path = elsewhere; PREPARE planted AS SELECT 1; EXECUTE 'DECLARE c CURSOR WITH HOLD FOR SELECT 1'"
    as_role(bms, "engineer", f"{view_that_runs(code)}; SELECT wfdd.add_source('bms', 'feed')")
    bms.execute("PREPARE mine AS SELECT 1")
    assert taken(bms) == ["wfdd_source"]
    assert bms.value("SHOW search_path") == "bms"
    assert bms.column("SELECT name FROM pg_prepared_statements WHERE from_sql") == ["mine"]
    assert bms.rows("SELECT name FROM pg_cursors WHERE is_holdable") == []
    assert bms.rows("SELECT relname FROM pg_class WHERE relname = 'batch'") == []
    bms.execute("DEALLOCATE mine")


def test_run_as_is_only_for_a_role_that_the_adder_and_the_owner_both_are(bms):
    as_role(bms, "vendor", f"{view_that_runs('NULL')}; GRANT SELECT ON feed TO engineer")
    for adder, run_as, lacking in (("engineer", "vendor", "engineer"), ("postgres", "postgres", "vendor")):
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match=f"{lacking} would have the rights of {run_as}"):
            as_role(bms, adder, f"SELECT wfdd.add_source('bms', 'feed', run_as => '{run_as}')")
    bms.call("add_source", "bms", relation="feed", run_as="vendor")
    assert taken(bms) == ["vendor"]
    bms.execute("DROP VIEW feed; DROP FUNCTION who")
    as_role(bms, "engineer", view_that_runs("NULL"))
    bms.run()
    assert "engineer would have the rights of vendor" in detail(bms)


def test_new_role_of_the_adders_name_lends_no_rights(bms):
    bms.execute(f"{TABLE}; GRANT SELECT ON trend TO wfdd_operator; GRANT USAGE ON SCHEMA bms TO wfdd_operator")
    bms.execute("DROP ROLE IF EXISTS visitor; CREATE ROLE visitor IN ROLE wfdd_operator")
    as_role(bms, "visitor", "SELECT wfdd.add_source('bms', 'trend')")
    bms.execute("DROP ROLE visitor; CREATE ROLE visitor IN ROLE wfdd_operator")
    assert taken(bms) == []
    assert "which added the source, is gone" in detail(bms)
