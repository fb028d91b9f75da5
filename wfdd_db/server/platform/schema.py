"""What `wfdd.setup()` does: clear the private views, migrate, apply `setup.sql`, and queue changed methods' meters."""

import re
from io import StringIO

import plpy
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from wfdd_db import __version__
from wfdd_db.maths.detection import version_of
from wfdd_db.resources import MIGRATIONS, read_scripts
from wfdd_db.server.platform.runtime import describe_runtime
from wfdd_db.server.spi import execute_script, query, query_one

PUBLIC_VIEW = re.compile(r"^CREATE OR REPLACE VIEW (wfdd\.\w+)", re.MULTILINE)


def apply_schema() -> None:
    rendered = StringIO()
    config = Config(output_buffer=rendered)
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    current = _current_revision()
    if current not in {None} | {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}:
        plpy.error(
            f"this database is at schema revision {current}, which is newer than the installed wfdd",
            hint="Install the wfdd release that last set it up, or a later one.",
            sqlstate="55000",
        )
    command.upgrade(config, f"{current}:head" if current else "head", sql=True)
    if current:
        query("SELECT 1 FROM wfdd_store.state FOR NO KEY UPDATE")  # before any view, as a run takes them
    scripts = read_scripts("setup")
    query("CALL wfdd_internal.drop_private_views($views::text[])", views=PUBLIC_VIEW.findall(scripts))
    execute_script(rendered.getvalue())
    query(
        "UPDATE wfdd_store.state SET version = $version::text, runtime = $runtime::text, set_up_at = now()",
        version=__version__,
        runtime=describe_runtime(),
    )
    execute_script("CALL wfdd_internal.adopt_platform()")
    execute_script(scripts)
    versions = [version_of(row["method"]) for row in query("SELECT method FROM wfdd.methods")]
    query("SELECT wfdd_internal.queue_method_upgrades($versions::text[])", versions=versions)


def _current_revision() -> str | None:
    if not query_one("SELECT to_regclass('wfdd_store.schema_version') IS NOT NULL AS found")["found"]:
        return None
    return query_one("SELECT version_num FROM wfdd_store.schema_version")["version_num"]
