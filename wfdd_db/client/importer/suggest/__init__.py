"""Guessing what the mapping leaves open, from a table's first rows. `suggesting` takes the steps in turn."""
