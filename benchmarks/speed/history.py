"""What five years of history cost, against six months."""

import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.speed.fleet import Fleet, new_fleet
from benchmarks.speed.scoring import give_history
from benchmarks.speed.timing import run_wfdd, show
from wfdd_db.client.installation.sandbox import Sandbox

NEW_DAYS = 9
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


def show_ratio(work: str, pairs: list[tuple[float, float]], target: str) -> None:
    """Each pair is timed back to back, so that a drift in the machine's speed cancels out."""
    long, short = map(median, zip(*pairs, strict=True))
    ratio = median(one / other for one, other in pairs)
    show(work, f"{ratio:.2f} times", target, f"{1000 * long:,.1f} ms against {1000 * short:,.1f} ms")


def new_day_for_both(long: Fleet, short: Fleet, long_first: bool) -> tuple[float, float]:
    for fleet in (long, short):
        fleet.send(1)
        fleet.settle()
    if long_first:
        return run_wfdd(long).seconds, run_wfdd(short).seconds
    short_seconds = run_wfdd(short).seconds
    return run_wfdd(long).seconds, short_seconds


def show_sizes(long: Fleet, short: Fleet) -> None:
    sizes = """
        SELECT before_compression_total_bytes, after_compression_total_bytes
        FROM hypertable_compression_stats('wfdd.readings')
    """
    before, after = long.db.execute(sizes).fetchall()[0]
    in_full = f"{after / 1e6:.0f} MB against {before / 1e6:,.0f} MB"
    show("Old raw data on disk", f"{before / after:.0f} times smaller", "≥ 10", in_full)
    for fleet, span in ((short, "six months"), (long, "five years")):
        (size,) = fleet.db.execute("SELECT pg_database_size(current_database())").fetchall()[0]
        show(f"The whole database after {span}", f"{size / len(fleet.names) / 1e6:.1f} MB a meter")


def show_steady_state(fleet: Fleet) -> None:
    """What the default method costs all day long, where each new reading renews the early warnings."""
    fleet.train_once_for_each_building("adaptive")
    run_wfdd(fleet, jobs=2)
    seconds = []
    for steps in np.array_split(fleet.next_steps(1), 9):
        fleet.send_steps(steps[:-1])
        run_wfdd(fleet)
        fleet.send_steps(steps[-1:])
        seconds.append(run_wfdd(fleet).seconds)
    show(f"One new reading for each of {len(fleet.names)} meters, with `adaptive`", f"{median(seconds):.1f} s")


def measure(server: Sandbox, _folder: Path, scale: float) -> None:
    meters = int(200 * scale)
    with (
        new_fleet(server, meters, SHORT + NEW_DAYS + 1, "pca") as short,
        new_fleet(server, meters, LONG + NEW_DAYS + 1, "pca") as long,
    ):
        for fleet, days in ((short, SHORT), (long, LONG)):
            give_history(fleet, days, "pca")
            fleet.compress()
        pairs = [new_day_for_both(long, short, long_first=number % 2 == 0) for number in range(NEW_DAYS)]
        show_ratio(f"A new day for {meters} meters, with five years' history against six months'", pairs, "≤ 1.2")
        for name, query in QUERIES.items():
            pairs = [(query_seconds(long, query), query_seconds(short, query)) for _ in range(100)]
            show_ratio(f"{name}, likewise", pairs, "≤ 1.5")
        show_sizes(long, short)
        show_steady_state(short)
