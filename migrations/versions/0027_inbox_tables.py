"""The inboxes lead into tables, whose triggers can fire in a replica's session. A view's cannot."""

from alembic import op

revision = "0027"
down_revision = "0026"


def upgrade() -> None:
    op.execute("CREATE UNLOGGED TABLE wfdd_store.received (meter text, ts timestamptz, value float8)")
    op.execute("CREATE UNLOGGED TABLE wfdd_store.received_text (meter text, ts text, value text)")
    # In the order in which a writer locks them.
    op.execute("""
DO $$
DECLARE
    old record;
BEGIN
    FOR old IN
        SELECT tgname, tgrelid::regclass AS inbox FROM pg_trigger
        WHERE tgrelid IN (to_regclass('wfdd.text_inbox'), to_regclass('wfdd.inbox'))
            AND tgname IN ('receive', 'receive_as_replica', 'store_gathered')
        ORDER BY tgrelid = to_regclass('wfdd.inbox')
    LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', old.tgname, old.inbox);
    END LOOP;
END $$""")
    op.execute("""
DROP FUNCTION IF EXISTS wfdd_store.gather_reading, wfdd_store.finish_gathering, wfdd_store.receive_reading""")
