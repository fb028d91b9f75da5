"""Unpacking gzip, zip and pipes to temporary files, since the sample and the import are each read from the top."""

import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.formats.table import Source

LARGEST_UNPACKED = 4 << 30
MOST_MEMBERS = 1000
# Exports pack some 10 to 30 times. The ratio refuses a bomb long before the size would.
HIGHEST_PACKING_RATIO = 200
ALWAYS_UNPACKED = 32 << 20
UNZIP = "Unzip it, and import the files in it."


def too_large(label: str, limit: int) -> UserError:
    return UserError(f"{label} unpacks to more than its limit of {limit >> 20:,} MB.", "Import it as plain CSV files.")


class Allowance:
    """How much one file may unpack to. Its layers share it, so that packing twice gains nothing."""

    def __init__(self, label: str, limit: int) -> None:
        self._label, self._limit, self._spent = label, limit, 0

    @classmethod
    def of(cls, source: Source) -> "Allowance":
        by_ratio = HIGHEST_PACKING_RATIO * source.path.stat().st_size
        return cls(source.label, min(LARGEST_UNPACKED, max(ALWAYS_UNPACKED, by_ratio)))

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > self._limit:
            raise too_large(self._label, self._limit)


def spool(stream: IO[bytes] | gzip.GzipFile, allowance: Allowance, cleanup: ExitStack) -> Path:
    copy = cleanup.enter_context(NamedTemporaryFile(prefix="wfdd-"))  # noqa: SIM115
    while block := stream.read(1 << 20):
        allowance.spend(len(block))
        copy.write(block)
    copy.flush()
    return Path(copy.name)


def gunzip(source: Source, allowance: Allowance, cleanup: ExitStack) -> Source:
    try:
        with gzip.open(source.path) as packed:
            return Source(spool(packed, allowance, cleanup), source.label, source.name)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise UserError(f"{source.label} is a damaged gzip file: {error}", "Export or download it again.") from error


@contextmanager
def unzipping(label: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise UserError(
            f"{label} is not a readable .xlsx, .ods or .zip file: {error}", "Export or download it again."
        ) from error


def zip_contents(source: Source) -> dict[str, int]:
    """Each member's unpacked size. zipfile yields no more than is declared, so the sizes can be trusted."""
    with unzipping(source.label), zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
    if any(member.flag_bits & 1 for member in members):
        raise UserError(f"{source.label} is locked with a password.", UNZIP)
    # zipfile unpacks the other methods in blocks of any size, whatever the member declares.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise UserError(f"{source.label} is packed by a method other than deflate.", UNZIP)
    return {member.filename: member.file_size for member in members}


def unzip(source: Source, cleanup: ExitStack) -> list[Source]:
    folder, unpacked = Path(cleanup.enter_context(TemporaryDirectory(prefix="wfdd-"))), []
    with unzipping(source.label), zipfile.ZipFile(source.path) as archive:
        members = sorted(filter(_is_users_file, set(archive.namelist())))
        if len(members) > MOST_MEMBERS:
            raise UserError(f"{source.label} holds more than the limit of {MOST_MEMBERS:,} files.", UNZIP)
        for number, member in enumerate(members):
            path = folder / str(number)  # the member's own name could lead out of the folder
            with archive.open(member) as packed, path.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
            name = PurePosixPath(member.removesuffix(".gz")).stem
            unpacked.append(Source(path, f"{source.label}, file {member}", name))
    return unpacked


def _is_users_file(member: str) -> bool:
    path = PurePosixPath(member)
    return not member.endswith("/") and not path.name.startswith(".") and "__MACOSX" not in path.parts
