"""Setting a database up with the extension."""

from wfdd_db.client.database import Connection, has_extension
from wfdd_db.client.installation.scripts import public_routines


def set_up(db: Connection, role_suffix: str | None = None) -> None:
    """The extension takes the place of any routines that were installed without it."""
    with db.transaction():
        if not has_extension(db):
            _drop_loose_routines(db)
        db.execute("CREATE EXTENSION IF NOT EXISTS wfdd CASCADE")
        db.execute("ALTER EXTENSION wfdd UPDATE")
        db.execute("CALL wfdd.setup(%s)", [role_suffix])


def _drop_loose_routines(db: Connection) -> None:
    """It calls none of them, since their owner may be no superuser."""
    if db.execute("SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'wfdd_internal'").rowcount:
        ours = """
            SELECT oid::pg_catalog.regprocedure::text FROM pg_catalog.pg_proc
            WHERE pronamespace = 'wfdd'::pg_catalog.regnamespace AND proname = ANY (%s)
        """
        for (routine,) in db.execute(ours, [public_routines()]).fetchall():
            db.execute(f"DROP ROUTINE {routine}".encode())
        db.execute("SET LOCAL client_min_messages = warning; DROP SCHEMA wfdd_internal CASCADE")
