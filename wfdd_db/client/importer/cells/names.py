"""Meters' names: one spelling for each, and the stored one where there is one."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_UNSEEN = dict.fromkeys([0x00, 0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])


def normalised(name: str) -> str:
    """Without the differences that no one can see: kinds and runs of space, invisible marks, split accents."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_UNSEEN)).split())


@lru_cache(maxsize=1 << 14)
def name_key(name: str) -> str:
    """The same for two spellings of one name."""
    return unicodedata.normalize("NFKC", normalised(name)).casefold().rstrip(".")


_MONTH = (
    r"(?<![^\W\d_])(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sept?|oct|nov|dec)(?:r?uary|ch|il|e|y|ust|[oe]?m?ber)?(?![^\W\d_])"
)
_DATE = r"(?<!\d)(?:(?:\d\d?[-_.]){0,2}(?:19|20)\d\d(?:[-_.t ]?\d\d){0,5}|1\d{9}(?:\d{3})?)(?!\d)"


@lru_cache(maxsize=1 << 14)
def stem_of(file_name: str) -> str:
    """What a series of exports share: a file's name without its dates, or a browser's number for a second download."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(rf"{_MONTH}|{_DATE}|\(\d+\)$", " ", name_key(file_name))))


class MeterNames:
    """Another site's meter is known only by its own capitals, since "KITCHEN" and "Kitchen" may be two there."""

    def __init__(self, stored: Iterable[str] = (), of_site: Iterable[str] = ()) -> None:
        self._stored = set(stored)
        self._spellings = {normalised(name): name for name in sorted(self._stored)}
        self._by_key = {name_key(name): name for name in sorted(of_site)}

    def meter_for(self, name: str) -> str:
        """A new meter keeps the first spelling that is asked for."""
        if name in self._stored:
            return name
        return self._spellings.get(normalised(name)) or self._by_key.setdefault(name_key(name), normalised(name))
