"""Doubts about meters, with cures that touch only the meter that is meant."""

from dataclasses import replace

from wfdd_db.client.importer.mapping import EVERY_METER, Mapping
from wfdd_db.client.importer.meters.found import FoundMeter
from wfdd_db.client.importer.questions import Cure, Doubt, meter_flag, some_of


class Doubts:
    def __init__(self, meters: list[FoundMeter]) -> None:
        self._is_one_meter = len(meters) == 1
        self._doubts: dict[str, tuple[Doubt, list[str]]] = {}

    def add(self, meter: FoundMeter, text: str, *cures: Cure, advice: str = "") -> None:
        """Meters with the same doubt share a warning, whose cure is for the first."""
        self._doubts.setdefault(text, (Doubt(text, cures, advice), []))[1].append(meter.name)

    def cure(self, meter: FoundMeter, case: str, **settings: object) -> Cure:
        return Cure(case, Mapping(meters={self._key(meter): settings}))

    def flag(self, meter: FoundMeter, setting: str, value: object) -> str:
        return meter_flag(self._key(meter), setting, value)

    def _key(self, meter: FoundMeter) -> str:
        return EVERY_METER if self._is_one_meter else meter.origin.name

    def all(self) -> list[Doubt]:
        return [replace(doubt, text=f"{some_of(names)}: {doubt.text}") for doubt, names in self._doubts.values()]
