"""Fault detection and diagnosis for buildings' water networks, inside PostgreSQL."""

__version__ = "0.3.0"
EARLIER_RELEASES: tuple[str, ...] = ("0.1.0", "0.2.0")  # each gets a script for ALTER EXTENSION wfdd UPDATE
