"""Settling each meter's settings: by what was given, now or before, then what is stored, then what the files show."""

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.cells import vocabulary
from wfdd_db.client.importer.cells.units import ENERGY_UNITS, split_unit
from wfdd_db.client.importer.meters.doubts import Doubts
from wfdd_db.client.importer.meters.found import FoundMeter
from wfdd_db.client.importer.meters.kinds import settle_kinds
from wfdd_db.client.importer.meters.plausibility import check_meters
from wfdd_db.client.importer.meters.timing import settle_on_change, settle_stamp
from wfdd_db.client.importer.meters.units import settle_lost_marks, settle_units
from wfdd_db.client.importer.questions import Doubt

OTHER_NAME = "Import it under another name, as --meter gives one. In SQL, wfdd.alter_meter() changes the meter."


def settle(meters: list[FoundMeter], site_zone: str) -> list[Doubt]:
    """Fill in each meter's settings."""
    doubts = Doubts(meters)
    for meter in meters:
        _carry_over(meter, doubts)
        meter.settings = meter.stored | meter.given
    settle_units(meters, doubts)
    settle_kinds(meters, doubts)
    for meter in meters:
        _hold_to_stored(meter)
        settle_stamp(meter, site_zone, doubts)
        settle_on_change(meter, doubts)
        settle_lost_marks(meter, doubts)
        _settle_medium(meter, doubts)
    check_meters(meters, doubts)
    return doubts.all()


def _carry_over(meter: FoundMeter, doubts: Doubts) -> None:
    """What was given for this column of the last such file. Its rows may state another unit, but its header cannot."""
    last, header = meter.reader.layout.last, meter.origin.column.header
    carried = {key: value for key, value in last.given.get(header, {}).items() if key not in (*meter.given, "kind")}
    if "unit" in meter.given or (meter.stated_unit and not split_unit(header)[1]):
        carried = {key: value for key, value in carried.items() if key == "stamp"}
    if meter.known:
        carried = {key: value for key, value in carried.items() if meter.stored[key] == value}
    elif carried:
        listed = " and ".join(f"the {key} {value}" for key, value in carried.items())
        doubts.add(meter, f"a new meter, taken to have {listed}, as was given for {last.name}.")
    meter.given |= carried


def _hold_to_stored(meter: FoundMeter) -> None:
    """The readings would be stored as they are, and then read by the meter's own settings."""
    stored, settings = meter.stored, meter.settings
    if not stored:
        return
    if (stored["kind"], stored["unit"]) != (settings["kind"], settings["unit"]):
        raise UserError(
            f'"{meter.name}" is set up as a {stored["kind"]} meter in {stored["unit"]},'
            f" and this is a {settings['kind']} meter in {settings['unit']}.",
            OTHER_NAME,
        )
    for setting in ("scale", "stamp"):
        if stored[setting] != settings[setting]:
            source = f"--{setting} is" if setting in meter.given else "the file's is"
            raise UserError(
                f'"{meter.name}" is set up with the {setting} {stored[setting]}, and {source} {settings[setting]}.',
                OTHER_NAME,
            )
    meter.settings = dict(stored)


def _settle_medium(meter: FoundMeter, doubts: Doubts) -> None:
    if meter.known or "medium" in meter.given or meter.settings["kind"] == "gauge":
        return
    possible = ("gas", "heat", "electricity") if meter.settings["unit"] in ENERGY_UNITS else ("water", "gas")
    texts = meter.reader.layout.table.medium or "", meter.origin.medium, meter.origin.column.description, meter.name
    named = next(filter(None, (vocabulary.media_in(text, possible) for text in texts)), [])
    if named:
        meter.settings["medium"] = named[0]
    if named[1:]:
        cure = doubts.cure(meter, f"it is {named[1]}", medium=named[1])
        doubts.add(meter, f"taken to measure {named[0]}.", cure)
