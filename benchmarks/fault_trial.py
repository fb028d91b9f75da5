"""python -m benchmarks.fault_trial [--seed N] [--parts] [FILE]...

What wfdd and its peers tell of injected faults; or with --parts, what the default method tells without each of its
parts. A file has local hours, and a column of m³ for each meter. With none, it takes ten districts' inflows.
"""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.peers import PEERS
from benchmarks.trial import COLUMNS, Meter, district_inflows, measure, meters_of, read_hours
from wfdd_db.client.printing.output import format_table
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.adaptive import habits, leaks, metering, patterns, spells

TUNED_ON = [0, 8, 9]  # the districts that were in view when the default method's constants were chosen


def with_patterns(column: str, value: float) -> AbstractContextManager[Any]:
    real = patterns.patterns_for

    def fixed(*arguments: Any) -> patterns.Patterns:
        found = real(*arguments)
        changed: dict[str, Any] = {column: np.full_like(getattr(found, column), value)}
        return replace(found, **changed)

    return patch.object(patterns, "patterns_for", fixed)


PARTS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "with every part": nullcontext,
    "the PCA finds nothing odd": lambda: with_patterns("oddness", 0),
    "the PCA finds everything odd": lambda: with_patterns("oddness", 1),
    "the SVM clears nothing": lambda: with_patterns("is_routine", False),
    "people raise no floor": lambda: patch.object(leaks, "PEOPLE_SHARE", 0),
    "no find_leak": lambda: patch.object(leaks, "find_leak", return_value=False),
    "no find_creep": lambda: patch.object(leaks, "find_creep", return_value=False),
    "no find_spell": lambda: patch.object(spells, "find_spell", return_value=None),
    "no find_daytime_use": lambda: patch.object(habits, "find_daytime_use"),
    "no filled_hours": lambda: patch.object(metering, "filled_hours", return_value=0),
    "no has_stopped": lambda: patch.object(metering, "has_stopped", return_value=False),
    "no under_reads": lambda: patch.object(metering, "under_reads", return_value=False),
}


def against_peers(meters: list[Meter]) -> list[list[Any]]:
    methods = {f"wfdd {name}": method_named(name) for name in ("adaptive", "pca", "threshold")} | PEERS
    return [[name, *measure(method, meters)] for name, method in methods.items()]


def without_parts(meters: list[Meter]) -> list[list[Any]]:
    rows = []
    for name, switched_off in PARTS.items():
        with switched_off():
            rows.append([name, *measure(method_named("adaptive"), meters)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--parts", action="store_true")
    arguments = parser.parse_args()
    if arguments.files:
        groups = {"The files": [m for file in arguments.files for m in meters_of(read_hours(file), arguments.seed)]}
    else:
        districts = list(meters_of(district_inflows(), arguments.seed))
        groups = {
            "Districts not tuned on": [meter for number, meter in enumerate(districts) if number not in TUNED_ON],
            "Districts tuned on": [districts[number] for number in TUNED_ON],
        }
    for title, meters in groups.items():
        print(f"{title}: % caught of {sum(len(faults) for meter in meters for _, faults in meter.copies)} faults")
        print(format_table(["", *COLUMNS], (without_parts if arguments.parts else against_peers)(meters)), flush=True)


if __name__ == "__main__":
    main()
