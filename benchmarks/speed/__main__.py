"""python -m benchmarks.speed [--scale 0.1] [intake | backfill | nightly | history]...

Prints a Markdown table. Each ratio is of two timings in this one run. It needs TimescaleDB and Linux.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.speed import history, intake, scoring
from wfdd_db.client.database import connect
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import temporary_sandbox

PARTS = {"intake": intake.measure, "backfill": scoring.backfill, "nightly": scoring.nightly, "history": history.measure}
SETTINGS = {"shared_buffers": "2GB", "max_wal_size": "8GB"}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART")
parser.add_argument("--scale", type=float, default=1, help="a factor on the numbers of meters, from 0.1")
arguments = parser.parse_args()
if set(arguments.parts) - set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")
if not find_installation().has_timescale:
    raise SystemExit("This benchmark needs TimescaleDB.")

with temporary_sandbox() as server:
    with connect(server.dsn()) as db:
        for name, value in SETTINGS.items():
            db.execute(f"ALTER SYSTEM SET {name} = '{value}'")
    server.pg_ctl("restart")
    print("| Work | Measured | Target | In full |\n|---|---|---|---|")
    for part in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](server, Path(folder), arguments.scale)
