"""The HTML report. `page` makes it, and `file` stores it."""
