"""The command line and what it needs. The only code that knows psycopg."""
