"""The HTML report. `page` makes it, and alone leads to the plotting library; `file` stores it."""
