"""Names and notes come from files and other people's SQL, and must not steer whatever shows them."""

import re

# Control characters other than tabs and line ends, those that turn later text around, and halves of characters.
STEERING = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]|\r(?!\n)")


def printable(text: str) -> str:
    """With each such character written out, as in `\\x1b`."""
    return STEERING.sub(lambda found: ascii(found[0])[1:-1], text)


def on_one_line(text: str) -> str:
    return re.sub(r"\s+", " ", printable(text))
