"""Reading meter exports: `sources` opens them, `layout` surveys them, `reader` parses them, `load` stores them."""
