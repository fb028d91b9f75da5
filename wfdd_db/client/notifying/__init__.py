"""Telling people of events: whom, in what words, and by which way."""
