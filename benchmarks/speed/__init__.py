"""How fast wfdd is at fleet scale, beside a pandas script that does the same work."""
