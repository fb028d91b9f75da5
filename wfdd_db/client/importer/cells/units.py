"""The units that headers and cells name."""

import re
from functools import lru_cache

from wfdd_db.client.importer.cells.vocabulary import GENERIC, word_list, words_in

# Each unit of `wfdd.units`, with its other spellings.
UNITS = {
    "m3": r"m3|m\^3|cbm|cu\.? ?m|cubic[ _]met(?:er|re)s?|kubikmeter|metres? cubes?|м3",
    "L": r"l|ltrs?|lit(?:er|re|ro|ri)s?|л",
    "dL": r"dl|decilit(?:er|re)s?",
    "hL": r"hl",
    "kL": r"kl|kilolit(?:er|re)s?",
    "imp_gal": r"imp(?:erial)?[ _.]*gal(?:lons?)?",
    "kgal": r"kgal",
    "gal": r"(?:us ?)?gal(?:lons?|s)?",
    "ft3": r"ft3|cf|cu\.? ?ft|cubic[ _]f[eo][eo]t",
    "CCF": r"ccf|hcf",
    "MCF": r"mcf",
    "Wh": r"wh",
    "kWh": r"k ?wh|kw[ .·-]h",
    "MWh": r"mwh",
    "MJ": r"mj",
    "GJ": r"gj",
    "Mcal": r"mcal",
    "Gcal": r"gcal",
    "therm": r"therms?",
    "kBtu": r"kbtu",
    "MMBtu": r"mmbtu",
}
PER = {"s": r"s|sec(?:ond)?", "min": r"min(?:ute)?", "h": r"h|hr|hour|std", "d": r"d|day"}
RATE_NAMES = {
    "gpm": "gal/min",
    "gph": "gal/h",
    "gpd": "gal/d",
    "lps": "L/s",
    "lpm": "L/min",
    "m3h": "m3/h",
    "kw": "kW",
    "w": "W",
}
# In m³ or kWh.
_VOLUMES = {
    "m3": 1, "L": 1e-3, "dL": 1e-4, "hL": 0.1, "kL": 1, "gal": 3.785411784e-3, "kgal": 3.785411784,
    "imp_gal": 4.54609e-3, "ft3": 0.028316846592, "CCF": 2.8316846592, "MCF": 28.316846592,
}  # fmt: skip
_ENERGIES = {
    "Wh": 1e-3, "kWh": 1, "MWh": 1e3, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6, "Mcal": 1.163, "Gcal": 1163,
    "therm": 29.3071070172, "kBtu": 0.293071070172, "MMBtu": 293.071070172, "W": 1e-3, "kW": 1,
}  # fmt: skip
RATE_UNITS = {"m3/s", "m3/h", "m3/d", "L/s", "L/min", "L/h", "L/d", "gal/min", "gal/h", "gal/d", "W", "kW"}
ENERGY_UNITS = set(_ENERGIES)
# Dashboards change the prefix with the size of each value.
METRIC_FAMILIES = ({"dL", "L", "hL", "kL", "m3"}, {"Wh", "kWh", "MWh"}, {"W", "kW"})

# Units of what no meter measures. The second kind could be names, so a header must have them in brackets.
_FOREIGN = r"[°º] ?[CF]|[℃℉%€£$¥]|\b(?:deg ?[CF]|celsius|fahrenheit|EUR|GBP|USD|CHF|[km]?varh?|kVAh?|[hk]Pa|mbar|dBm)\b"
_FOREIGN_IF_ALONE = r"bar|psi|Pa|V|mV|mA|Hz|mm|cm|inch(?:es)?|ppm|AUD|CAD|SEK|NOK|DKK|PLN"
_FOREIGN_IN_HEADER = re.compile(rf"{_FOREIGN}|[(\[](?:{_FOREIGN_IF_ALONE})[)\]]", re.IGNORECASE)
_FOREIGN_CELL = re.compile(rf"(?:{_FOREIGN}|{_FOREIGN_IF_ALONE}|[ACFK])(?:/\w+)?", re.IGNORECASE)

_PLAIN = str.maketrans("³\uff08\uff09\uff3b\uff3d", "3()[]")  # with full-width brackets
_UNIT = re.compile(
    rf"(?<![^\W_])(?<!/)(?:(?P<named>{'|'.join(RATE_NAMES)})"
    rf"|(?P<amount>{'|'.join(UNITS.values())})"
    rf"(?:\s*(?:/|[ _]per[ _]|_(?=(?:s|min|h|hr)$))\s*(?P<per>{'|'.join(PER.values())}))?)(?![^\W_]|['’/])",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(?<=[a-z])(kwh|mwh|m3h?|gal(?:lons?)?|lit(?:er|re)s?|gpm|ccf)$", re.IGNORECASE)

COUNTS = {"ten": "10", "hundred": "100", "thousand": "1000"}
NAMED_MULTIPLES = {"1000 gal": "kgal", "100 ft3": "CCF", "1000 L": "kL", "100 L": "hL"}
_COUNT, _AMOUNT = r"(?P<count>10+|1,000|0[.,]0*1)", rf"(?P<unit>{'|'.join(UNITS.values())})"
_MULTIPLES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:[(\[]\s*[x×*]?|\b[x×])\s*{_COUNT}\s*{_AMOUNT}\b[)\]]?",
        rf"[(\[]?\b{_AMOUNT}[)\]]?\s*[x×*]\s*{_COUNT}\b[)\]]?",
        rf"[(\[]?\b(?:in )?(?P<count>tens|hundreds?|thousands?) (?:of )?{_AMOUNT}\b[)\]]?",
    )
]


@lru_cache(maxsize=1 << 10)
def unit_named(text: str) -> str | None:
    """The unit that the whole of `text` names, with or without brackets."""
    found = _UNIT.fullmatch(text.translate(_PLAIN).strip(" ()[]"))
    return _listed_name(found) if found else None


@lru_cache(maxsize=1 << 10)
def unit_in_cell(text: str) -> str | None:
    """As `unit_named`, for a column of units, where "100 GAL" can only be a multiple."""
    rest, unit = split_unit(f"({text.strip(' ()[]')})")
    return None if rest.strip("() ") else unit


def is_foreign_unit(text: str) -> bool:
    return bool(_FOREIGN_CELL.fullmatch(text.strip(" ()[]")))


def has_foreign_unit(header: str) -> bool:
    return bool(_FOREIGN_IN_HEADER.search(header.replace("_", " ")))


def split_multiple(unit: str) -> tuple[str, float | None]:
    """The listed unit in "100 gal" or "x100 gal", and how many of it."""
    found = re.fullmatch(r"x?([\d.]+) (\S+)", unit)
    return (found[2], float(found[1])) if found else (unit, None)


def size_of(unit: str) -> float:
    """In m³ or kWh; for a rate, in those per hour."""
    amount, _, per = unit.partition("/")
    return (_VOLUMES | _ENERGIES).get(amount, 1) * {"s": 3600, "min": 60, "d": 1 / 24}.get(per, 1)


def metric_ratio(unit: str, to_unit: str) -> float | None:
    is_family = unit == to_unit or any({unit, to_unit} <= family for family in METRIC_FAMILIES)
    return size_of(unit) / size_of(to_unit) if is_family else None


@lru_cache(maxsize=1 << 14)
def split_unit(header: str) -> tuple[str, str | None]:
    """A header without its unit, and the unit. One in brackets is preferred to one among the words.

    A multiple is given as "100 gal". It is "x100 gal" where the values may have been multiplied already.
    """
    text = header.translate(_PLAIN)
    if multiple := next(filter(None, (pattern.search(text) for pattern in _MULTIPLES)), None):
        count = COUNTS.get(multiple["count"].lower().rstrip("s"), multiple["count"].replace(",000", "000"))
        unit = f"{count.replace(',', '.')} {unit_named(multiple['unit']) or multiple['unit']}"
        times = "x" if re.search("[x×*]", multiple[0], re.IGNORECASE) else ""
        name = header[: multiple.start()] + header[multiple.end() :]
        return " ".join(name.split()), NAMED_MULTIPLES.get(unit, times + unit)
    bracketed = [found for found in re.finditer(r"[(\[][^()\[\]]*[)\]]", text) if unit_named(found[0])]
    loose = [found for found in _UNIT.finditer(text) if not _ends_a_name(text, found)]
    if not bracketed and not loose:
        return " ".join(header.split()), _run_together_unit(text.strip())
    found = (bracketed or loose)[-1]
    before, after = header[: found.start()].rstrip(" _.,-/"), header[found.end() :].lstrip(" _.,-/")
    return " ".join(f"{before} {after}".split()), unit_named(found[0])


def _ends_a_name(text: str, found: re.Match[str]) -> bool:
    """A capital or two is more often a name, as in "Block L", than a unit."""
    if len(found[0]) > 1 and found[0].lower() not in ("cf", "mj", "gj"):
        return False
    others = words_in(text[: found.start()] + text[found.end() :])
    return found[0].lower() == "w" or not (others <= GENERIC or text[: found.start()].endswith("_"))


def _run_together_unit(header: str) -> str | None:
    """As in UsageKwh or volumem3, and not in Room3."""
    found = _RUN_TOGETHER.search(header)
    if found and (found[0].lower() == "kwh" or word_list(header[: found.start()])[-1] in GENERIC):
        return unit_named(found[0])
    return None


def _listed_name(found: re.Match[str]) -> str:
    if found["named"]:
        return RATE_NAMES[found["named"].lower()]
    parts = ((UNITS, found["amount"]), (PER, found["per"] or ""))
    return "/".join(name for table, text in parts for name in table if re.fullmatch(table[name], text, re.IGNORECASE))
