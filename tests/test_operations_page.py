"""The operations page from top to bottom: install on one server, restore to another, upgrade and remove there."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.sensors import populate
from tests.support import Database, blocks, office
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import temporary_sandbox

JOBS = "SELECT proc_name FROM timescaledb_information.jobs WHERE job_id >= 1000 ORDER BY 1"


def follow(block, server, platform, folder):
    """The wheel is installed already, and the server takes its files from a folder of its own."""
    language, script = block
    files = server.home / "files"
    script = re.sub(r"^sudo (apt-get|python3|\S+/pip) .*", "", script, flags=re.MULTILINE)
    script = script.replace("sudo /opt/wfdd/bin/wfdd-db install", f"wfdd-db install --destdir {files}")
    if platform == "plain":
        script = re.sub(r".*# TimescaleDB$", "", script, flags=re.MULTILINE)
    path = os.pathsep.join([str(Path(sys.executable).parent), str(find_installation().bin), os.environ["PATH"]])
    environment = os.environ | {
        "PATH": path,
        "PGHOST": str(server.home),
        "PGUSER": "postgres",
        "PGDATABASE": "buildings",
    }
    command = ["bash", "-e"] if language == "sh" else ["psql", "--set", "ON_ERROR_STOP=1"]
    done = subprocess.run(command, input=script, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stdout + done.stderr
    assert "ERROR" not in re.sub(r'ERROR:  role "(postgres|wfdd_\w+)" already exists', "", done.stderr)


def share_libraries(server):
    """Saves downloading them again."""
    with Database(server.dsn()) as db:
        libraries = Path(db.value("SELECT (wfdd_internal.runtime_folders())[2]"))
    runtime = server.home / "files" / find_installation().lib.relative_to("/") / "wfdd"
    runtime.mkdir(parents=True)
    (runtime / libraries.name).symlink_to(libraries)


def test_operations_page(spare_server, platform, tmp_path):
    install, roles, watch, retention, size, back_up, restore, upgrade, *removal = blocks("docs/operations.md")
    drop, delete, drop_roles = removal
    share_libraries(spare_server)
    for block in (install, roles, watch):
        follow(block, spare_server, platform, tmp_path)
    with Database(spare_server.dsn("buildings")) as db:
        db.stop_jobs()
        populate(db)
        db.compress()
        expected = db.views()
    for block in (retention, size, back_up):
        follow(block, spare_server, platform, tmp_path)

    with temporary_sandbox(plain=platform == "plain") as new_server:
        share_libraries(new_server)
        for block in (restore, upgrade):
            follow(block, new_server, platform, tmp_path)
        with Database(new_server.dsn("buildings")) as db:
            assert db.views() == expected
            if db.has_timescale:
                assert db.column(JOBS) == ["policy_compression", "policy_compression", "run_job"]
            with Database(new_server.dsn("buildings", "facilities")) as operator:
                operator.write_hours(office(1) + 0.2, first_day=50)
                operator.watch(office(25), "new")
                assert (46, 50, "continuous_flow") in operator.spans()
                assert operator.value("SELECT state FROM wfdd.meters WHERE meter = 'new'") == "watching"
            with Database(new_server.dsn("buildings", "tenant")) as tenant:
                assert tenant.column("SELECT site FROM wfdd.sites") == ["north wing"]
            db.run()

            readings = db.value("SELECT count(*) FROM wfdd.readings")
            follow(drop, new_server, platform, tmp_path)
            with Database(new_server.dsn("buildings", "bms")) as bms:
                bms.execute("INSERT INTO wfdd.readings VALUES ('main', now(), 1) ON CONFLICT (meter, ts) DO NOTHING")
            assert db.value("SELECT count(*) FROM wfdd.readings") == readings + 1
            follow(delete, new_server, platform, tmp_path)
            assert db.rows("SELECT FROM pg_namespace WHERE nspname LIKE 'wfdd%'") == []
            assert platform == "plain" or db.rows(JOBS) == []
            assert db.rows("SELECT relname FROM pg_class WHERE relname LIKE '%hyper%chunk'") == []
            db.execute("DROP DATABASE wfdd WITH (FORCE)")  # the sandbox's own
            follow(drop_roles, new_server, platform, tmp_path)
