"""Telling a register from the use in each interval."""

from collections import defaultdict

from wfdd_db.client.importer.cells import vocabulary
from wfdd_db.client.importer.cells.units import RATE_UNITS
from wfdd_db.client.importer.cells.vocabulary import words_in
from wfdd_db.client.importer.meters.doubts import Doubts
from wfdd_db.client.importer.meters.found import FoundMeter
from wfdd_db.client.importer.questions import Question

MEANINGS = {"counter": "a register", "volume": "the use in each interval"}
CLEAR_MOVES = 10  # with fewer, the values say little of the kind
SURE_MOVES = 30  # with fewer, use can rise for most of them, as from spring to summer


def settle_kinds(meters: list[FoundMeter], doubts: Doubts) -> None:
    """A meter that hardly moves is of the kind that all those with a header like its own are."""
    clear: dict[str | None, set[str]] = defaultdict(set)
    for meter in meters:
        stated = "rate" if meter.settings["unit"] in RATE_UNITS else meter.reader.layout.table.kind
        meter.settings["kind"] = meter.settings.get("kind") or stated or _kind_by_values(meter, doubts)
        if meter.settings["kind"] in ("counter", "volume"):
            clear[kind_by_header(meter)].add(meter.settings["kind"])
    for meter in meters:
        meter.settings["kind"] = meter.settings["kind"] or _kind_by_little(meter, clear, doubts)


def _kind_by_values(meter: FoundMeter, doubts: Doubts) -> str | None:
    evidence, by_header = meter.evidence, kind_by_header(meter)
    if meter.origin.column.register or meter.reader.layout.repeats == "add":
        return "volume"
    if evidence.moves < CLEAR_MOVES:
        return None
    if evidence.kind == "counter" and evidence.moves < SURE_MOVES:
        if by_header == "volume" and evidence.falls:
            return "volume"
        if by_header == "volume" or (evidence.falls and not by_header):
            _doubt_kind(meter, doubts, "counter")
    return evidence.kind or by_header or (None if meter.reader.layout.end_column is None else "volume")


def _kind_by_little(meter: FoundMeter, clear: dict[str | None, set[str]], doubts: Doubts) -> str:
    evidence, by_header = meter.evidence, kind_by_header(meter)
    peers = clear[by_header] or (set() if by_header else set().union(*clear.values()))
    if len(peers) == 1:
        return min(peers)
    if by_header:
        is_like_a_register = evidence.largest > 0 and not evidence.falls
        if by_header == "volume" and is_like_a_register and (evidence.rises >= 3 or "counter" in clear[None]):
            _doubt_kind(meter, doubts, by_header)
        return by_header
    if (last := meter.reader.layout.last.given.get(meter.origin.column.header, {}).get("kind")) in MEANINGS:
        _doubt_kind(meter, doubts, last)
        return str(last)
    if evidence.largest == 0:
        return "volume"
    if evidence.moves >= 3 and evidence.kind:
        _doubt_kind(meter, doubts, evidence.kind)
        return evidence.kind
    raise Question(
        f'The values of "{meter.name}" could be a register, or the use in each interval.',
        *(doubts.cure(meter, f"they are {meaning}", kind=kind) for kind, meaning in MEANINGS.items()),
    )


def _doubt_kind(meter: FoundMeter, doubts: Doubts, kind: str) -> None:
    (other,) = MEANINGS.keys() - {kind}
    cure = doubts.cure(meter, f"it is {MEANINGS[other]}", kind=other)
    doubts.add(meter, f"taken for {MEANINGS[kind]}, on few values.", cure)


def kind_by_header(meter: FoundMeter) -> str | None:
    words = words_in(meter.origin.column.description)
    return "volume" if words & vocabulary.USE else "counter" if words & vocabulary.REGISTER else None
