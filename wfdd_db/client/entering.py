"""Entering what a person has read from a dial, for the command and for the page."""

import re
from dataclasses import dataclass
from datetime import datetime

import psycopg

from wfdd_db.client.database import Connection
from wfdd_db.client.errors import UserError

ENTER = """
    SELECT wfdd.enter_reading(%(meter)s, %(value)s, confirmed => %(confirmed)s, read_at => (
        SELECT %(time)s::timestamp AT TIME ZONE time_zone FROM wfdd.meters JOIN wfdd.sites USING (site)
        WHERE meter = %(meter)s))"""


@dataclass(frozen=True)
class Entry:
    meter: str
    value: float
    time: datetime | None = None  # on its site's clock; None for now


def enter(db: Connection, entry: Entry, confirmed: bool = False) -> str | None:
    """Store it, or return the question that must be answered first."""
    try:
        db.execute(ENTER, vars(entry) | {"confirmed": confirmed})
    except psycopg.errors.InvalidParameterValue as refusal:
        if refusal.diag.constraint_name != "confirm_reading":
            raise
        return refusal.diag.message_primary
    return None


def dial_value(typed: str) -> float:
    """A phone's keypad has a comma or a point for the decimals, as its country has."""
    text = re.sub(r"\s", "", typed)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text, re.ASCII):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise UserError(f'"{typed}" could be two numbers.', f"Write it as {whole} or as {decimal}.")
    if not re.fullmatch(r"\d{1,15}([.,]\d*)?", text, re.ASCII):
        cure = "Write only the dial's digits, with one point or comma before any decimals."
        raise UserError(f'"{typed}" is not a reading.', cure)
    return float(text.replace(",", "."))


def as_on_dial(value: float) -> str:
    return f"{value:.12g}"
