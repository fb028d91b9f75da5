"""How each site's files were read, so that the next with the same layout is read alike."""

from alembic import op

revision = "0036"
down_revision = "0035"


def upgrade() -> None:
    op.execute("""
CREATE TABLE wfdd_store.file_layouts (
    site text NOT NULL REFERENCES wfdd_store.sites ON UPDATE CASCADE ON DELETE CASCADE,
    digest bytea NOT NULL,
    headers jsonb NOT NULL,
    mapping jsonb NOT NULL,
    last_file jsonb NOT NULL,
    imported_at timestamptz NOT NULL,
    PRIMARY KEY (site, digest))""")
