"""An import from start to end: all of the files, or none."""

import gc
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field

from wfdd_db.client.database import Connection
from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.cells.names import MeterNames, normalised
from wfdd_db.client.importer.errors import NoReadings, NoSuchColumn
from wfdd_db.client.importer.formats.table import Table
from wfdd_db.client.importer.hints import flag, some_of
from wfdd_db.client.importer.meters.found import FoundMeter, KnownMeter
from wfdd_db.client.importer.meters.settling import settle
from wfdd_db.client.importer.options import EVERY_METER, Options
from wfdd_db.client.importer.reader import Series, TableReader
from wfdd_db.client.importer.sources import open_tables
from wfdd_db.client.importer.store import ReadingStore, add_meters, known_meters, site_zones, unlike_stored
from wfdd_db.client.printing.terminal import progress, say

DEFAULT_SITE = "default"


@dataclass
class Imported:
    readers: list[TableReader]
    site: str
    zone: str
    names: MeterNames
    meters: dict[str, FoundMeter] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)  # about the meters
    store: ReadingStore | None = None  # None if nothing was written


@contextmanager
def surveyed(files: Sequence[str], options: Options) -> Iterator[list[TableReader]]:
    """A reader for each table in the files. This needs no database, so a wrong file is refused before one starts."""
    with ExitStack() as cleanup:
        yield [reader for file in files for reader in _readers(open_tables(file, options, cleanup), options)]


def _readers(tables: list[Table], options: Options) -> list[TableReader]:
    """Of one file's tables, those that hold readings."""
    readers, refusals = [], []
    for table in tables:
        try:
            readers.append(TableReader(table, options))
        except NoReadings as refusal:
            refusals.append((table, refusal))
    if not readers:  # the longest table is likelier to be the one meant than a cover sheet is
        raise max(refusals, key=lambda refused: refused[0].lines)[1]
    for table, reason in refusals:
        say(f"Skipped {table.label}: {reason.cause if isinstance(reason, NoSuchColumn) else 'it has no readings.'}")
    # A cover sheet may have a date with a number beside it.
    full = [
        reader for reader in readers if len(reader.sample.rows) > 2 or reader.sample.words(reader.layout.times.date)
    ]
    for reader in readers if full else ():
        if reader not in full:
            say(f"Skipped {reader.table.label}: it has no header, and too few rows to be readings.")
    return full or readers


def import_tables(db: Connection | None, readers: list[TableReader], options: Options, write: bool = True) -> Imported:
    """Read every row, and with `write` store it. Without a database, every meter counts as new."""
    with db.transaction() if db else nullcontext():
        known, zones = (known_meters(db), site_zones(db)) if db else ({}, {})
        site = options.site or (
            min(zones) if len(zones) == 1 and options.time_zone in (None, *zones.values()) else DEFAULT_SITE
        )
        done = Imported(readers, site, _site_zone(site, zones, readers, options), MeterNames(known, options.names))
        done.store = ReadingStore(db, options.replace) if db and write else None
        _read(done, known, zones, options)

        _check_flags_were_used(done, options)
        meters = list(done.meters.values())
        done.doubts = settle(meters, done.zone, options)
        if db:
            done.doubts += unlike_stored(db, [meter for meter in meters if meter.known], done.names)
        if db and write:
            add_meters(db, [meter for meter in meters if not meter.known], site, done.zone, done.names)
        return done


def _read(done: Imported, known: dict[str, KnownMeter], zones: dict[str, str], options: Options) -> None:
    """The server takes one batch while the next is parsed."""
    stored_units = {name: meter.settings["unit"] for name, meter in known.items()}
    with progress() as report, ThreadPoolExecutor(1) as writer, _without_cycle_collection():
        writing = None
        for reader in done.readers:
            for batch in reader.batches(done.zone, done.names, stored_units):
                _observe(batch, reader, done, known, zones, options)
                if writing:
                    writing.result()
                # An import that will be refused reads on, to say all that is wrong, and stores no more.
                has_bad_rows = reader.ledger.bad.count and not options.skip_bad_rows
                writing = writer.submit(done.store.write, batch) if done.store and not has_bad_rows else None
                report(f"Reading {reader.table.label}", min(reader.line, reader.table.lines), reader.table.lines)
            _refuse_bad_rows(reader, options)
        if writing:
            writing.result()


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Rows hold no cycles, and looking for them took a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _site_zone(site: str, zones: dict[str, str], readers: list[TableReader], options: Options) -> str:
    if site in zones and options.time_zone not in (None, zones[site]):
        raise UserError(
            f'The site "{site}" is in {zones[site]}, not {options.time_zone}.',
            "Name another with --site. If only the file is on that clock, give --clock-zone instead.",
        )
    return zones.get(site) or options.time_zone or readers[0].named_zone or "UTC"


def _observe(
    batch: list[Series],
    reader: TableReader,
    done: Imported,
    known: dict[str, KnownMeter],
    zones: dict[str, str],
    options: Options,
) -> None:
    """Note what the batch shows of its meters."""
    for series in batch:
        if series.meter not in done.meters:
            existing = known.get(series.meter)
            if existing and existing.site != done.site and (options.site or zones[existing.site] != done.zone):
                raise UserError(
                    f'The meter "{series.meter}" belongs to the site "{existing.site}".',
                    f'If it is the same meter, give --site "{existing.site}". If not, give it another name.',
                )
            done.meters[series.meter] = FoundMeter(series.origin, reader, existing)
        done.meters[series.meter].observe(series)


def _refuse_bad_rows(reader: TableReader, options: Options) -> None:
    bad = reader.ledger.bad
    if not bad.count:
        return
    listed = "".join(f"\n  line {line}: {problem}" for line, problem in sorted(bad.first.items()))
    more = "\n  ..." if bad.count > len(bad.first) else ""
    cause = f"{reader.table.label} has {bad.count:,} bad row{'s' * (bad.count > 1)}:{listed}{more}"
    if not options.skip_bad_rows:
        cure = "Nothing was imported. Mend them, or give --skip-bad-rows to import the rest."
        raise UserError(cause, "\n".join([cure, *sorted(reader.ledger.cures, reverse=True)]))
    say(f"Warning: {cause}")


def _check_flags_were_used(done: Imported, options: Options) -> None:
    if not done.meters:
        raise _why_no_meters(done.readers[0], options)
    called = {normalised(name) for meter in done.meters.values() for name in meter.origin.called}
    if unknown := options.settings.keys() - called - {EVERY_METER}:
        raise UserError(f'There is no meter "{min(unknown)}" in the files.', f"They have: {', '.join(done.meters)}.")


def _why_no_meters(reader: TableReader, options: Options) -> UserError:
    if bad_statuses := list(reader.ledger.statuses["bad"]):
        cure = f"To take them all the same, give {flag('good_status', bad_statuses[0])}."
        return UserError(f"The files hold only rows with a bad status: {some_of(bad_statuses)}.", cure)
    if options.meter:
        return UserError(
            f'The file names its own meters, and none is "{options.meter}".',
            "Leave --meter out to import them all. For --meter to name one, give --column and --meter-column none.",
        )
    for name, what in reader.ledger.no_meters.items():
        return UserError(f'The files hold no meter: "{name}" is {what}.', "For a monitor, give --kind gauge.")
    return UserError("The files hold no readings.", "Check the export, or name a column of readings with --column.")
