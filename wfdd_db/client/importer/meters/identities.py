"""Knowing a meter again under another name: by its readings, or by the name of the file that it comes in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfdd_db.client.importer.cells.names import name_key, stem_of
from wfdd_db.client.importer.cells.units import split_multiple
from wfdd_db.client.importer.mapping import Mapping
from wfdd_db.client.importer.meters.found import FoundMeter
from wfdd_db.client.importer.questions import Cure, Question, some_of
from wfdd_db.client.importer.stored import Stored
from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.clock import DAY

SURE_VALUES = 5  # different ones, at the same times, which two meters do not share by chance
LEAST_AGREEMENT = 0.8  # of the readings that both have, since a portal corrects a few
MOST_COMPARED = 500_000  # stored readings


class Kin(NamedTuple):
    meter: str
    reason: str
    is_sure: bool


def recognise(meters: list[FoundMeter], stored: Stored) -> dict[FoundMeter, Kin]:
    """Of the new meters that nobody has named, those that are a stored one, or one from an earlier table."""
    new = [meter for meter in meters if not meter.known and not meter.origin.is_named]
    has_others = stored.of_site or len({meter.reader for meter in meters}) > 1
    if not new or not has_others:
        return {}
    names = list(dict.fromkeys([*stored.of_site, *(meter.name for meter in meters)]))
    times = np.unique(np.concatenate([meter.evidence.probes for meter in new]))
    times = times[:: 1 + len(times) // max(MOST_COMPARED // len(names), 200)]
    found = {meter.name: meter for meter in meters}
    values = np.full((len(names), len(times)), np.nan)
    values[: len(stored.of_site)] = stored.values_at(stored.of_site, times)
    for row, meter in ((row, found[name]) for row, name in enumerate(names) if name in found):
        values[row] = np.where(np.isnan(values[row]), meter.evidence.values_at(times), values[row])

    sure, doubted, taken = dict[FoundMeter, Kin](), dict[FoundMeter, list[Kin]](), set()
    now_called: dict[str, str] = {}
    for meter in new:
        row = names.index(meter.name)
        kin = [
            it
            for it in _kin(meter, dict(zip(names[:row], values, strict=False)), values[row], found, stored)
            if (it.meter, meter.reader) not in taken and _may_be(meter, it.meter, found, stored)
        ]
        kin = [it for it in kin if it.is_sure] or kin
        kin = [it._replace(meter=now_called.get(it.meter, it.meter)) for it in kin]
        kin = list({it.meter: it for it in kin}.values())
        if len(kin) == 1 and kin[0].is_sure:
            sure[meter], now_called[meter.name] = kin[0], kin[0].meter
            taken.add((kin[0].meter, meter.reader))
        elif kin:
            doubted[meter] = kin
    if doubted:
        raise _question(doubted)
    return sure


def _may_be(meter: FoundMeter, other: str, found: dict[str, FoundMeter], stored: Stored) -> bool:
    """Two meters of one table are two, and so are two in different units."""
    unit = meter.given.get("unit") or meter.stated_unit
    others = stored.settings[other]["unit"] if other in stored.settings else found[other].stated_unit
    is_beside = other in found and meter.reader in found[other].readers
    return not is_beside and (
        not unit or not others or name_key(split_multiple(unit)[0]) == name_key(split_multiple(others)[0])
    )


def _kin(
    meter: FoundMeter, others: dict[str, Floats], own: Floats, found: dict[str, FoundMeter], stored: Stored
) -> Iterator[Kin]:
    """Zeros say nothing: every idle meter has them, and a portal sends them for what it lacks."""
    if not others:
        return
    values = np.array(list(others.values()))
    is_shared, is_same = (abs(values) > 0) & (abs(own) > 0), np.isclose(values, own, rtol=1e-9, atol=0) & (own != 0)
    shared, same = is_shared.sum(axis=1), is_same.sum(axis=1)
    last, stem = meter.reader.layout.last, stem_of(meter.reader.layout.table.name)
    origin = meter.origin
    headers = {name_key(f"{origin.row_name} {name}") for name in ("", *origin.column.other_names)}
    for row, name in enumerate(others):
        if same[row] < LEAST_AGREEMENT * shared[row]:
            continue
        matched = set(own[is_same[row]]) if same[row] else set()
        is_by_file = name in last.meters.values() or (name in found and found[name].is_named_by_file)
        if len(matched) >= SURE_VALUES:
            yield Kin(name, "their readings match", True)
        elif meter.is_named_by_file and (last.meters.get(stem) == name or stem_of(name) == stem):
            yield Kin(name, "their files are named alike", True)
        elif len(matched) > 2 or any(len(f"{value:g}".strip("0.")) > 4 for value in matched):
            yield Kin(name, "their few shared readings match", False)
        elif name_key(name) in headers:
            yield Kin(name, "its column has that header", False)
        elif meter.is_named_by_file and is_by_file:
            gap = meter.evidence.first - (found[name].evidence.last if name in found else stored.last_reading(name))
            if 0 <= gap <= max(2 * (meter.evidence.interval or 0), DAY):
                yield Kin(name, "its readings begin where those end", False)


def _question(doubted: dict[FoundMeter, list[Kin]]) -> Question:
    (first, kin), names = next(iter(doubted.items())), [meter.name for meter in doubted]
    others = {meter.origin.name: own[0].meter for meter, own in doubted.items()}
    likewise = f" So may {len(names) - 1:,} more, which the answer settles too: {some_of(names[1:])}." * (
        len(names) > 1
    )
    return Question(
        f'"{first.name}" may be the meter {some_of([it.meter for it in kin])}, since {kin[0].reason}.{likewise}',
        *(Cure(f'it is "{it.meter}"', Mapping(names=others | {first.origin.name: it.meter})) for it in kin[:3]),
        Cure("it is another meter", Mapping(names={name: name for name in others})),
    )
