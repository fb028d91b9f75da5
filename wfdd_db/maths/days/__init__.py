"""A meter's days: their features, and what the calendar says of them."""
