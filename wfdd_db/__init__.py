"""Fault detection and diagnosis for buildings' water networks, inside PostgreSQL."""

__version__ = "0.1.0"
