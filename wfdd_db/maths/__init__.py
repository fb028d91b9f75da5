"""Cleaning, detection and diagnosis: arrays in, arrays out, no database."""
