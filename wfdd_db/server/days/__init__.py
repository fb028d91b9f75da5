"""Loading meters' days and calendars for the methods."""
