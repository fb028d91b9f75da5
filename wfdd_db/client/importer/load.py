"""An import from start to end: all of the files, or none."""

import gc
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field

from wfdd_db.client.database import Connection
from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.meters import FoundMeter, KnownMeter, require_units, settle_kinds
from wfdd_db.client.importer.options import EVERY_METER, Options
from wfdd_db.client.importer.reader import Series, TableReader
from wfdd_db.client.importer.sample import NoReadings
from wfdd_db.client.importer.sources import open_tables
from wfdd_db.client.importer.store import ReadingStore, add_meters, known_meters, site_zones
from wfdd_db.client.printing.terminal import progress, say

DEFAULT_SITE = "default"


@dataclass
class Imported:
    readers: list[TableReader]
    site: str
    zone: str
    meters: dict[str, FoundMeter] = field(default_factory=dict)
    store: ReadingStore | None = None  # None if nothing was written


@contextmanager
def surveyed(files: Sequence[str], options: Options) -> Iterator[list[TableReader]]:
    """A reader for each table in the files. This needs no database, so a wrong file is refused before one starts."""
    with ExitStack() as cleanup:
        readers = []
        for file in files:
            tables, refusals = open_tables(file, options, cleanup), []
            for table in tables:
                try:
                    readers.append(TableReader(table, options))
                except NoReadings as refusal:
                    refusals.append((table, refusal))
            if len(refusals) == len(tables):
                raise refusals[0][1]
            for table, _ in refusals:
                say(f"Skipped {table.label}: it has no readings.")
        yield readers


def import_tables(db: Connection | None, readers: list[TableReader], options: Options, write: bool = True) -> Imported:
    """Read every row, and with `write` store it. Without a database, every meter counts as new."""
    with db.transaction() if db else nullcontext():
        known, zones = (known_meters(db), site_zones(db)) if db else ({}, {})
        site = options.site or (
            min(zones) if len(zones) == 1 and options.time_zone in (None, *zones.values()) else DEFAULT_SITE
        )
        done = Imported(readers, site, _site_zone(site, zones, readers, options))
        done.store = ReadingStore(db, options.replace) if db and write else None

        # The server takes one batch while the next is parsed.
        with progress() as report, ThreadPoolExecutor(1) as writer, _without_cycle_collection():
            writing = None
            for reader in readers:
                for batch in reader.batches(done.zone):
                    batch = _observe(batch, reader, done, known, zones, options)
                    if writing:
                        writing.result()
                    # An import that will be refused reads on, to say all that is wrong, and stores no more.
                    has_bad_rows = reader.bad.count and not options.skip_bad_rows
                    doomed = has_bad_rows or any(meter.lacks_unit for meter in done.meters.values())
                    writing = writer.submit(done.store.write, batch) if done.store and not doomed else None
                    report(f"Reading {reader.table.label}", min(reader.line, reader.table.lines), reader.table.lines)
                _refuse_bad_rows(reader, options)
            if writing:
                writing.result()

        _check_flags_were_used(done, options)
        require_units(list(done.meters.values()))
        settle_kinds(list(done.meters.values()))
        if db and write:
            add_meters(db, [meter for meter in done.meters.values() if not meter.known], site, done.zone, options)
        return done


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
) -> list[Series]:
    """Note what the batch shows of its meters, and return the part to store."""
    batch = [series for series in batch if options.meter in (None, series.meter)]
    for series in batch:
        if series.meter not in done.meters:
            existing = known.get(series.meter)
            if existing and existing.site != done.site and (options.site or zones[existing.site] != done.zone):
                raise UserError(
                    f'The meter "{series.meter}" belongs to the site "{existing.site}".',
                    f'If it is the same meter, give --site "{existing.site}". If not, give it another name.',
                )
            done.meters[series.meter] = FoundMeter.first_seen(series, reader.layout.stamp, existing, options)
        done.meters[series.meter].observe(series)
    return batch


def _refuse_bad_rows(reader: TableReader, options: Options) -> None:
    if not reader.bad.count:
        return
    listed = "".join(f"\n  line {line}: {problem}" for line, problem in sorted(reader.bad.first.items()))
    more = "\n  ..." if reader.bad.count > len(reader.bad.first) else ""
    cause = f"{reader.table.label} has {reader.bad.count:,} bad row{'s' * (reader.bad.count > 1)}:{listed}{more}"
    if not options.skip_bad_rows:
        cure = "Nothing was imported. Mend them, or give --skip-bad-rows to import the rest."
        raise UserError(cause, "\n".join([cure, *sorted(reader.cures)]))
    say(f"Warning: {cause}")


def _check_flags_were_used(done: Imported, options: Options) -> None:
    if not done.meters and options.meter:
        raise UserError(
            f'The file names its own meters, and none is "{options.meter}".',
            "Leave --meter out to import them all, or choose a column with --column for --meter to name.",
        )
    if not done.meters:
        raise UserError("The files hold no readings.", "Check the export, or name a column of readings with --column.")
    if unknown := (options.units.keys() | options.kinds.keys()) - done.meters.keys() - {EVERY_METER}:
        raise UserError(f'There is no meter "{min(unknown)}" in the files.', f"They have: {', '.join(done.meters)}.")
