"""python -m benchmarks.fault_trial [--seed N] [--parts] [FILE]...

What wfdd and its peers tell of injected faults; or with --parts, what the default method tells without each of its
parts. A file has local hours, and a column of m³ for each meter. With none, it takes ten districts' inflows.
"""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.peers import PEERS
from benchmarks.trial import COLUMNS, Meter, district_inflows, measure, meters_of, read_hours
from wfdd_db.client.printing.output import format_table
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.adaptive import habits, leaks, patterns, scoring, spells, year
from wfdd_db.maths.diagnoses import NON_ROUTINE, ROUTINE

TUNED_ON = [0, 8, 9]  # the districts on which constants were chosen; the others served as a check


def with_patterns(column: str, value: object) -> AbstractContextManager[Any]:
    real = patterns.patterns_for

    def fixed(*arguments: Any) -> patterns.Patterns:
        found = real(*arguments)
        changed: dict[str, Any] = {column: np.full_like(getattr(found, column), value)}
        return replace(found, **changed)

    return patch.object(scoring, "patterns_for", fixed)


def without(module: ModuleType, test: str) -> AbstractContextManager[Any]:
    return patch.object(module, test, return_value=None)


PARTS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "with every part": nullcontext,
    "the PCA finds nothing odd": lambda: with_patterns("is_odd", False),
    "the PCA finds everything odd": lambda: with_patterns("is_odd", True),
    "the SVM calls nothing routine": lambda: with_patterns("name", NON_ROUTINE),
    "the SVM calls everything routine": lambda: with_patterns("name", ROUTINE),
    "people raise no floor": lambda: patch.object(year, "PEOPLE_SHARES", np.zeros(3)),
    "no find_leak": lambda: without(leaks, "find_leak"),
    "no find_spell": lambda: without(spells, "find_spell"),
    "no find_daytime_use": lambda: without(habits, "find_daytime_use"),
    "no find_odd_use": lambda: without(habits, "find_odd_use"),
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
            "Districts kept as a check": [meter for number, meter in enumerate(districts) if number not in TUNED_ON],
            "Districts tuned on": [districts[number] for number in TUNED_ON],
        }
    for title, meters in groups.items():
        print(f"{title}: % caught of {sum(len(faults) for meter in meters for _, faults in meter.copies)} faults")
        print(format_table(["", *COLUMNS], (without_parts if arguments.parts else against_peers)(meters)), flush=True)


if __name__ == "__main__":
    main()
