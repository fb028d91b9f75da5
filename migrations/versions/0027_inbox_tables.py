"""The inboxes lead into tables, whose triggers can fire in a replica's session. A view's cannot."""

from alembic import op

revision = "0027"
down_revision = "0026"


def upgrade() -> None:
    op.execute("CREATE UNLOGGED TABLE wfdd_store.received (meter text, ts timestamptz, value float8)")
    op.execute("CREATE UNLOGGED TABLE wfdd_store.received_text (meter text, ts text, value text)")
