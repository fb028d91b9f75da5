"""Installing other releases of wfdd on a test's server: the real first one, and a simulated next one."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.support import ROOT, Database, program
from wfdd_db import __version__
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import _library_cache

INSTALL = """
import sys; from pathlib import Path
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import Sandbox
Sandbox(Path(sys.argv[1])).install_files(find_installation())
"""


@dataclass(frozen=True)
class Marker:
    """Unpickling it makes a folder, which shows that stored bytes have run."""

    path: Path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)

    @property
    def pickled(self):
        return pickle.dumps(self)


def python_of(release, *arguments):
    """Runs Python with the source in the folder `release` in place of this one, and returns what it prints."""
    environment = os.environ | {"PYTHONPATH": str(release)}
    return subprocess.check_output([sys.executable, *arguments], env=environment, cwd=release, text=True)


def copy_as_next_release(folder):
    for name in ("wfdd_db", "sql", "migrations"):
        shutil.copytree(ROOT / name, folder / name)
    edit(folder / "wfdd_db/__init__.py", re.escape(f'= "{__version__}"'), '= "99.0.0"')


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count, f"{path} no longer has {pattern}"
    path.write_text(text)


def install(release, server):
    python_of(release, "-c", INSTALL, server.folder)


def follow(block, server, platform, folder, database="buildings"):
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
        "PGDATABASE": database,
    }
    command = ["bash", "-e"] if language == "sh" else ["psql", "--set", "ON_ERROR_STOP=1"]
    done = subprocess.run(command, input=script, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stdout + done.stderr
    assert "ERROR" not in re.sub(r'ERROR:  role "(postgres|wfdd_\w+)" already exists', "", done.stderr)


def share_libraries(server):
    """Saves downloading them again."""
    runtime = server.home / "files" / find_installation().lib.relative_to("/") / "wfdd"
    runtime.mkdir(parents=True)
    for libraries in _library_cache(server.home / "files").glob("libraries-*"):
        (runtime / libraries.name).symlink_to(libraries)


def definitions(db):
    dump = subprocess.run(
        [program("pg_dump"), "--schema-only", "--schema=wfdd*", db.dsn], capture_output=True, text=True, check=True
    )
    routines = """
        SELECT pg_get_functiondef(oid), proacl::text, obj_description(oid, 'pg_proc') FROM pg_proc
        WHERE pronamespace::regnamespace::text LIKE 'wfdd%' ORDER BY oid::regprocedure::text
    """
    return re.sub(r"^\\(un)?restrict .*", "", dump.stdout, flags=re.MULTILINE).splitlines(), db.rows(routines)


def fresh(server):
    with Database(server.dsn("postgres")) as admin:
        admin.execute("CREATE DATABASE fresh")
    db = Database(server.dsn("fresh"))
    db.execute("CREATE EXTENSION wfdd CASCADE")
    db.execute("CALL wfdd.setup(role_suffix => '')")
    return db
