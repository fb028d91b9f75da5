"""The words that headers use, in English, German, Dutch, French, Spanish, Italian and more."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = word_set("""time timestamp ts date datetime day epoch unix zeit uhrzeit zeitstempel zeitpunkt datum tijd heure
    horodatage fecha hora data ora tid dato czas""")
START = word_set("start starting begin beginning from von ab beginn van debut desde inicio inizio")
END = word_set("end ending ended to until bis ende eind fin fine hasta")
OPENING = word_set("start starting begin beginning opening anfang debut inicial iniziale beginstand")
CLOSING = word_set("end ending closing ende fin final finale eindstand")
HOUR = word_set("hour hr stunde heure hora ora uur")
CLOCK = HOUR | word_set("time he hh period interval uhrzeit zeit")
CALENDAR = word_set("year month week weekday days minute duration dst offset timezone tz")
PARTS = {  # of a date that has a column for each
    "year": word_set("year yr jahr jaar annee ano anno"),
    "month": word_set("month monat maand mois mes mese"),
    "day": word_set("day date tag dag jour dia giorno"),
    "hour": HOUR,
    "minute": word_set("minute minuut minuto"),
}
ON_CHANGE = word_set("changed change cov")
MULTIPLIER = word_set("multiplier factor faktor multiplicateur")
METER = word_set("""meter sensor tag point device channel entity series mpan mprn zahler zahlernummer messstelle
    compteur capteur contador medidor contatore licznik""")
LABEL = word_set("name location building site naam nom nombre nome gebaude standort batiment")
SUPPLY_POINT = word_set("mpan mprn mpr mpxn msn nmi ean pod prm pdl pce cups spid zahlernummer")
CODE = SUPPLY_POINT | word_set("id serial sn number num no nr ref reference code key nummer numero postcode")
IDENTIFIER = CODE | word_set("index row line zip account")
PAPERWORK = word_set("invoice bill entry record batch file filename import job")
MEDIUM = word_set("medium media commodity utility service fuel type energy sparte")
UNIT = word_set("unit units uom einheit eenheid unite unidad unita unidade enhet jednostka")
STATUS = word_set("""status quality flag flags qc valid validity reliability error fault qualitat kwaliteit qualite
    statut estado calidad stato qualita""")
# The status of one of these says nothing of the reading beside it.
EQUIPMENT = word_set("pump valve battery boiler fan tamper leak account bill billing payment")
TOTAL = word_set("""total totals subtotal sum average avg mean median min max minimum maximum count summe gesamt
    mittelwert totaal totale somme moyenne promedio suma media""")
NOTE = word_set("state comment note notes type version mode table record result")
REGISTER = word_set("""register reading read counter cumulative totalizer totaliser index total totaal zahlerstand
    stand meterstand releve lectura lettura leitura""")
USE = word_set("""usage use used consumption volume verbrauch menge verbruik consommation consumo forbrug zuzycie""")
VALUE = USE | word_set("value values val reading read quantity wert messwert waarde valeur valor valore")
ENERGY = word_set("energy energie energia")
_PLAIN_WORDS = word_set("""amount flow rate water first last in of per wasser wasserverbrauch durchfluss debit eau d
    agua caudal acqua portata de""")
# A header made of these names no meter. "Read" is not among them, as meters are stored under that name.
GENERIC = (REGISTER | VALUE | METER | _PLAIN_WORDS) - {"read"}
PLACE = word_set("""hall building bldg house block wing centre center zone room lab street road tower school park
    college court library flat apartment apt floor shop dma""")
NO_VALUE = word_set("- -- --- ? . na n/a #n/a #nv nan null \\n none nil missing unknown unavailable undefined") | {
    *("nodata", "no data", "no value", "no reading", "data loss", "not available")
}

PURPOSES = ("heating", "cooling", "irrigation")
MEDIA = {
    "water": word_set("water wasser eau agua acqua woda"),
    "gas": word_set("gas gaz erdgas aardgas gasverbrauch gasverbruik gaszahler gasmeter"),
    "heat": word_set("heat thermal warme fernwarme warmemenge warmte chaleur calor calore"),
    "electricity": word_set("""electricity electric electrical elec power strom elektriciteit electricite electricidad
    elettricita"""),
}

# What else a name may stand for. Compounds such as "buitentemperatuur" match too.
_NO_METER = {
    "a price": r"\w*(price|cost|costs|kosten|preis|prijs)|prix|cout|precio|costo|coste|prezzo|importe|montant",
    "a level": r"(water|tank|fill)?level|fullstand",
    "a size": r"size|diameter",
    "a limit or extreme": r"setpoint|sollwert|min|max|minimum|maximum|peak|limit",
    "a comparison": r"target|budget|forecast|previous|prev|prior|neighbou?rs?",
}
_NO_METER_WITHOUT_UNIT = {
    "a temperature": r"\w*temperatu\w*|(out|ute|ude|air|room|water)?temp\d*|oat|[hc]dd|teplota|lampotila",
    "a pressure": r"\w*(pressure|druck)|druk|pression|presion|pressione",
    "a price": r"tariff?|tarief|charges?",
    "the weather": r"\w*(humidity|feuchte|feuchtigkeit)|precipitation|precip|rain|rainfall|wind|sunshine",
    "a device's state": r"battery|batterie|rssi|snr|signal|voltage|spannung|uptime",
    "a count of people": r"occupancy|occupants|visitors",
    "a position": r"latitude|longitude|lat|lon|lng",
}


def word_list(header: str) -> list[str]:
    """Lower case and without accents. Words are split at capitals too, as in MeterID."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    plain = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", plain.lower())


@lru_cache(maxsize=1 << 14)
def words_in(header: str) -> frozenset[str]:
    return frozenset(word_list(header))


def names_use(header: str) -> bool:
    """As "Volume1" and "Wasserverbrauch" do."""
    return any(word.rstrip("0123456789").endswith(tuple(USE - {"use"})) for word in words_in(header))


def media_in(text: str, possible: tuple[str, ...]) -> list[str]:
    """Those that the text names, which "Gas Street" and "Heat pump" do not."""
    words = word_list(text)
    plain = {word for word, after in pairwise([*words, ""]) if after not in PLACE and after != "pump"}
    return [medium for medium in possible if MEDIA[medium] & plain]


def other_quantity(name: str, has_unit: bool) -> str | None:
    """What the name stands for, if that is no use of water or energy."""
    words = word_list(name)
    for what, pattern in [*_NO_METER.items(), *([] if has_unit else _NO_METER_WITHOUT_UNIT.items())]:
        if any(re.fullmatch(pattern, word) and not _is_part_of_a_name(words, at) for at, word in enumerate(words)):
            return what
    return None


def _is_part_of_a_name(words: list[str], at: int) -> bool:
    """As in "Price Hall", "Level 2", "Rain water", "Low temperature hot water" and "Flow 15 min"."""
    word, before, after = words[at], words[:at], words[at + 1 :]
    if word == "min" and before and before[-1].isdecimal():
        return True
    if word == "level" and not before and after and after[0].isdecimal():
        return True
    if word == "rain":
        return bool(set(after) & (GENERIC | {"tank"}))
    if word.startswith("temp"):
        return bool(before and before[-1] in ("low", "high") and set(after) & GENERIC)
    return bool(after) and after[0] in PLACE
