"""Setting a server up: finding PostgreSQL, installing wfdd's files, and the sandbox."""
