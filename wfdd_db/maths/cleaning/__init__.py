"""From raw readings to hourly flows: `rules` makes spans of known use, and `hourly` shares them out."""
