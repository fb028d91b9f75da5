"""Fault detection and diagnosis for buildings' water networks, inside PostgreSQL."""

__version__ = "0.1.0"
EARLIER_RELEASES: tuple[str, ...] = ()  # each gets a script for ALTER EXTENSION wfdd UPDATE
