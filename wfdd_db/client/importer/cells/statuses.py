"""What a status or quality beside a value says of it."""

from collections.abc import Iterable
from enum import Enum
from itertools import pairwise

from wfdd_db.client.importer.cells.numbers import is_blank
from wfdd_db.client.importer.cells.vocabulary import word_list, word_set
from wfdd_db.client.importer.mapping import Mapping


class Verdict(Enum):
    GOOD = "good"
    ESTIMATED = "estimated"
    BAD = "bad"
    UNKNOWN = "unknown"


# An alarm is about the value, which is true: a leak raises one.
_GOOD = word_set("""ok okay good valid validated verified actual measured normal real raw online connected reliable
    detected start alarm unacked unackedalarm leak burst gut gultig reel reelle""")
_ESTIMATED = word_set("""estimate estimated est interpolated substituted substitute derived calculated uncertain
    questionable suspect overridden override geschatzt ersatzwert estime estimee estimada estimado stimato geschat""")
_BAD = word_set("""bad down stale fault faulty error errors err fail failed failure invalid offline disabled null
    missing timeout unreliable unavailable disconnected loss forecast fehler ungultig gestort storung storing
    ongeldig erreur invalide defaut errore""")
_NEGATIONS = word_set("no not non kein nicht")
_LETTERS = {"a": Verdict.GOOD, "e": Verdict.ESTIMATED}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
OPC_UNCERTAIN, OPC_GOOD = 64, 192


def verdict_of_words(status: str) -> Verdict:
    in_order = word_list(status)
    negated = {word for before, word in pairwise(in_order) if before in _NEGATIONS}
    words = set(in_order) - negated
    if words & _BAD or negated & (_GOOD | {"data", "read", "reading", "value", "available"}):
        return Verdict.BAD
    if negated & _BAD:
        return Verdict.GOOD
    if words & _ESTIMATED:
        return Verdict.ESTIMATED
    return Verdict.GOOD if words & _GOOD or not words else Verdict.UNKNOWN


class StatusColumn:
    def __init__(self, header: str, seen: Iterable[str], mapping: Mapping) -> None:
        self._stated = {status.casefold(): Verdict.GOOD for status in mapping.good_status}
        self._stated |= {status.casefold(): Verdict.BAD for status in mapping.bad_status}
        self._is_opc = str(OPC_GOOD) in seen
        # Under "valid" a yes is good, and under "error" it is bad.
        self._yes_is = verdict_of_words(" ".join(word_list(header)[-1:])) if header else Verdict.UNKNOWN
        self._verdicts: dict[str, Verdict] = {}

    def verdict(self, status: str) -> Verdict:
        if status not in self._verdicts:
            self._verdicts[status] = self._stated.get(status.strip().casefold()) or self._judge(status.strip())
        return self._verdicts[status]

    def _judge(self, status: str) -> Verdict:
        if self._is_opc and status.isdecimal():
            code = float(status)
            is_uncertain = OPC_UNCERTAIN <= code < 2 * OPC_UNCERTAIN
            return Verdict.GOOD if OPC_GOOD <= code < 256 else Verdict.ESTIMATED if is_uncertain else Verdict.BAD
        if status.lower() in _TRUTH and self._yes_is is not Verdict.UNKNOWN:
            if _TRUTH[status.lower()]:
                return self._yes_is
            return Verdict.BAD if self._yes_is is Verdict.GOOD else Verdict.GOOD
        verdict = _LETTERS.get(status.lower()) or verdict_of_words(status)
        is_nothing = is_blank(status) and status.lower() not in ("missing", "unavailable", "no data", "data loss")
        return Verdict.GOOD if is_nothing else verdict
