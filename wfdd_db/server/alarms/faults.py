"""Storing what each followed fault has lost."""

from wfdd_db.maths.alarms.faults import Loss
from wfdd_db.server.spi import by_column, query, zipped

_COLUMNS = {
    "opened_on": "date",
    "found_on": "date",
    "day": "date",
    "volume": "float8",
    "hours": "int",
    "diagnosis": "text",
    "cause": "text",
    "flow": "float8",
    "from_hour": "int",
    "to_hour": "int",
    "is_sure": "bool",
}
_STORE = f"""
    INSERT INTO wfdd_store.fault_days (meter, {", ".join(_COLUMNS)})
    SELECT * FROM {zipped(meter="text", **_COLUMNS)} losses
"""


def store_losses(by_meter: dict[str, list[Loss]]) -> None:
    if losses := [loss for found in by_meter.values() for loss in found]:
        query(_STORE, meter=[meter for meter, found in by_meter.items() for _ in found], **by_column(losses, *_COLUMNS))
