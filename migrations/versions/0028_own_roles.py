"""Each database has roles of its own, and a right stays with the role that was given it, not with its name."""

from alembic import op

revision = "0028"
down_revision = "0027"


def upgrade() -> None:
    op.execute("CREATE TABLE wfdd_store.roles (kind text PRIMARY KEY, role name NOT NULL)")
    op.execute("""
INSERT INTO wfdd_store.roles (kind, role)
SELECT kind, 'wfdd_' || kind FROM unnest('{reader, site_reader, writer, operator, worker}'::text[]) kind""")
    op.execute("ALTER TABLE wfdd_store.state ADD are_roles_chosen boolean NOT NULL DEFAULT false")

    op.execute("ALTER TABLE wfdd_store.site_readers ADD reader_id regrole")
    op.execute("""
UPDATE wfdd_store.site_readers SET reader_id = r.oid FROM pg_roles r
WHERE rolname = reader AND pg_has_role(r.oid, to_regrole('wfdd_site_reader'), 'MEMBER')""")
    op.execute("ALTER TABLE wfdd_store.sources ADD adder_id regrole")
    op.execute("UPDATE wfdd_store.sources SET adder_id = to_regrole(quote_ident(added_by))")
