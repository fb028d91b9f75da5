"""Setting a database up, and the Python that the server runs."""
