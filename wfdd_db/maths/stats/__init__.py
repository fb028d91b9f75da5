"""Statistics that several methods share. Each model is plain arrays."""
