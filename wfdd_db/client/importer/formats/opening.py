"""Opening a file as tables of text cells. Its content, not its name, says which format it is."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from wfdd_db.client.importer.formats import archives, unread
from wfdd_db.client.importer.formats.archives import Allowance
from wfdd_db.client.importer.formats.delimited import delimited_table
from wfdd_db.client.importer.formats.green_button import green_button_tables, is_green_button
from wfdd_db.client.importer.formats.json_files import is_json, json_table
from wfdd_db.client.importer.formats.nem12 import is_nem12, nem12_table
from wfdd_db.client.importer.formats.table import Source, Table
from wfdd_db.client.importer.formats.text import Text
from wfdd_db.client.importer.formats.workbooks import is_workbook, sheet_table, sheets_of
from wfdd_db.client.importer.mapping import Mapping

GZIP, ZIP, OLD_OFFICE = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"


def unpacked(file: str, cleanup: ExitStack, label: str = "") -> list[Source]:
    """A text file itself, or each sheet or member of the others. "-" is standard input."""
    label, path = label or ("standard input" if file == "-" else file), Path(file)
    if file == "-" or not path.is_file():  # a pipe, which can be read only once
        stream = sys.stdin.buffer if file == "-" else cleanup.enter_context(path.open("rb"))
        path = archives.spool(stream, Allowance(label, archives.LARGEST_UNPACKED), cleanup)
    source = Source(path, label, "meter" if file == "-" else Path(label.removesuffix(".gz")).stem)
    return list(_parts(source, Allowance.of(source), cleanup)) or [source]


def _parts(source: Source, allowance: Allowance, cleanup: ExitStack, in_zip: bool = False) -> Iterator[Source]:
    if source.head().startswith(GZIP):
        source = archives.gunzip(source, allowance, cleanup)
    sizes = archives.zip_contents(source) if source.head().startswith(ZIP) else {}
    allowance.spend(sum(sizes.values()))
    if is_workbook(sizes) or source.head().startswith(OLD_OFFICE):
        yield from sheets_of(source, sizes, cleanup)
    elif sizes and not in_zip and not unread.zipped_document(sizes):
        for member in archives.unzip(source, cleanup):
            yield from _parts(member, allowance, cleanup, in_zip=True)
    else:
        yield source


def tables_of(source: Source, mapping: Mapping) -> list[Table]:
    """One, or one for each series of a Green Button file. They are kept, since finding them reads the whole file."""
    key = (mapping.encoding, mapping.separator, bool(mapping.time_format), mapping.skip_bad_rows)
    if key not in source.tables:
        source.tables[key] = _tables(source, mapping)
    return source.tables[key]


def _tables(source: Source, mapping: Mapping) -> list[Table]:
    if source.sheet is not None:
        return [sheet_table(source)]
    if source.head().startswith(ZIP):
        raise unread.refusal_of_zip(source.label, archives.zip_contents(source))
    unread.refuse_binary(source.label, source.head())
    text = Text(source, mapping.encoding)
    if is_green_button(text.opening):
        return green_button_tables(source)
    if is_json(text.opening):
        return [json_table(text, mapping.skip_bad_rows)]
    unread.refuse_markup(source.label, text.opening)
    table = delimited_table(text, mapping)
    return [nem12_table(table) if is_nem12(table) else table]
