"""Naming the formats that are not read, each with a way to one that is."""

import re

from wfdd_db.client.importer.questions import NoReadings

EXPORT = "Export the readings as CSV."
UNPACK = "Unpack it, and import the files in it."
RESAVE = "Open it in a spreadsheet, and save it as .xlsx or CSV."

_BY_SIGNATURE = {
    rb"SQLite format 3\0": ("a SQLite database", "Export its table as CSV, as with sqlite3 -csv -header."),
    rb"PAR1[\0-\x1f]": ("a Parquet file", EXPORT),
    rb"ARROW1\0": ("an Arrow file", EXPORT),
    rb"\x89HDF": ("an HDF5 file", EXPORT),
    rb"PGDMP": ("a PostgreSQL dump", EXPORT),
    rb"....Standard (Jet|ACE) DB": ("an Access database", EXPORT),
    rb"%PDF": ("a PDF", EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", EXPORT),
    rb"7z\xbc\xaf": ("a 7-Zip archive", UNPACK),
    rb"Rar!\x1a": ("a RAR archive", UNPACK),
    rb"BZh\d1AY": ("a bzip2 file", UNPACK),
    rb"\xfd7zXZ": ("an xz file", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", UNPACK),
}
_BY_OPENING = {
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": ("an Excel 2003 XML workbook", RESAVE),
    r"(<|MIME-Version:).*(?<=<)(!doctype html|html|table)\b": ("an HTML page", RESAVE),
    r"<(\?xml|!|[\w:]+[^<>]*>[ \r\n]*<)": ("XML other than Green Button", EXPORT),
}
_BY_MEMBER = {
    "word/document.xml": ("a Word document", EXPORT),
    "ppt/presentation.xml": ("a PowerPoint file", EXPORT),
    "Index/Document.iwa": ("an Apple Numbers or Pages file", RESAVE),
}


def not_read(label: str, what: str, cure: str) -> NoReadings:
    return NoReadings(f"{label} is {what}, which is not read.", advice=cure)


def refuse_binary(label: str, head: bytes) -> None:
    for signature, (what, cure) in _BY_SIGNATURE.items():
        if re.match(signature, head, re.DOTALL):
            raise not_read(label, what, cure)
    # Zeros are no sign: a logger that loses power leaves runs of them. Wide text has them, and these bytes too.
    if head.count(0) < len(head) / 5 and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise not_read(label, "a binary file of an unknown format", EXPORT)


def refuse_markup(label: str, text: str) -> None:
    for opening, (what, cure) in _BY_OPENING.items():
        if re.match(opening, text.lstrip()[:4000], re.DOTALL | re.IGNORECASE):
            raise not_read(label, what, cure)


def zipped_document(members: dict[str, int]) -> tuple[str, str] | None:
    return next((named for member, named in _BY_MEMBER.items() if member in members), None)


def refusal_of_zip(label: str, members: dict[str, int]) -> NoReadings:
    other = ("a zip file within another", "Unzip the outer one.") if members else ("an empty zip file", EXPORT)
    return not_read(label, *(zipped_document(members) or other))
