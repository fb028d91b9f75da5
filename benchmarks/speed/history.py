"""What five years of history cost, against six months."""

import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks.speed.fleet import Fleet, new_fleet
from benchmarks.speed.scoring import give_history, new_day
from benchmarks.speed.timing import run_wfdd, show
from wfdd_db.client.sandbox import Sandbox

NEW_DAYS = 5
SHORT, LONG = 183, 183 + 27 * 61  # days; a whole number of leak cycles apart, so that as many alarms are open
MONTH = f"WHERE meter = 'meter 00007' AND day >= '{date.today() - timedelta(30)}'"
QUERIES = {
    "Open alarms": "SELECT * FROM wfdd.open_alarms",
    "One meter's month of features": f"SELECT * FROM wfdd.daily_features {MONTH}",
    "… of scores": f"SELECT * FROM wfdd.daily_scores {MONTH}",
    "… of hourly flows": f"SELECT * FROM wfdd.hourly_flows {MONTH}",
    "… of features, from `current_date - 30`": (
        "SELECT * FROM wfdd.daily_features WHERE meter = 'meter 00007' AND day >= current_date - 30"
    ),
}


def query_seconds(fleet: Fleet, query: str) -> float:
    started = time.perf_counter()
    fleet.db.execute(query, prepare=False)
    return time.perf_counter() - started


def measure(server: Sandbox, _folder: Path, scale: float) -> None:
    meters = int(200 * scale)
    with (
        new_fleet(server, meters, SHORT + 2 * NEW_DAYS, "pca") as short,
        new_fleet(server, meters, LONG + 2 * NEW_DAYS, "pca") as long,
    ):
        for fleet, days in ((short, SHORT), (long, LONG)):
            give_history(fleet, days, "pca")
            fleet.compress()
        rounds = [(new_day(long).seconds, new_day(short).seconds) for _ in range(NEW_DAYS)]
        ours, base = map(median, zip(*rounds, strict=True))
        show(
            f"A new day for {meters} meters, with five years' history against six months'",
            f"{ours / base:.2f} times",
            "≤ 1.2",
            f"{ours:.2f} s against {base:.2f} s",
        )
        for name, query in QUERIES.items():
            ours, base = map(
                median,
                zip(*((query_seconds(long, query), query_seconds(short, query)) for _ in range(100)), strict=True),
            )
            show(
                f"{name}, likewise",
                f"{ours / base:.2f} times",
                "≤ 1.5",
                f"{1000 * ours:.1f} ms against {1000 * base:.1f} ms",
            )

        sizes = """
            SELECT before_compression_total_bytes, after_compression_total_bytes
            FROM hypertable_compression_stats('wfdd.readings')
        """
        before, after = long.db.execute(sizes).fetchall()[0]
        show(
            "Old raw data on disk",
            f"{before / after:.0f} times smaller",
            "≥ 10",
            f"{after / 1e6:.0f} MB against {before / 1e6:,.0f} MB",
        )
        for fleet, span in ((short, "six months"), (long, "five years")):
            (size,) = fleet.db.execute("SELECT pg_database_size(current_database())").fetchall()[0]
            show(f"The whole database after {span}", f"{size / meters / 1e6:.1f} MB a meter")

        short.train_once_for_each_building("adaptive")
        run_wfdd(short, jobs=2)
        adaptive = median(new_day(short).seconds for _ in range(NEW_DAYS))
        show(f"A new day for {meters} meters with `adaptive` and its full history", f"{adaptive:.1f} s")
