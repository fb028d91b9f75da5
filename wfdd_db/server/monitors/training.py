"""Training a monitor."""

import json

import numpy as np

from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.clock import local_day
from wfdd_db.maths.monitors import method_named
from wfdd_db.maths.monitors.method import Model, Samples
from wfdd_db.maths.refusal import Refusal
from wfdd_db.server.errors import returns_refusal
from wfdd_db.server.models.registry import ModelRecord, register
from wfdd_db.server.monitors.aligning import align
from wfdd_db.server.monitors.samples import load_samples
from wfdd_db.server.monitors.settings import load_monitor

MOST_SAMPLES = 200_000
MOST_VALUES = 2_000_000


@returns_refusal
def train_monitor(name: str, since: float, until: float) -> int:
    """The new model's id."""
    monitor = load_monitor(name)
    align(monitor)
    most = min(MOST_SAMPLES, MOST_VALUES // len(monitor.meters))
    samples = load_samples(monitor, since, until, most + 1)
    if len(samples) > most:
        raise Refusal(f"that range holds more than {most:,} samples", "Train on a shorter one.")
    if not samples.complete.any():
        silent = np.array(monitor.meters)[np.isnan(samples.values).all(axis=0)]
        problem = f"no reading from {', '.join(silent)}" if len(silent) else "no sample with a reading from every meter"
        raise Refusal(f"that range holds {problem}", "Choose a range in which every meter reported, or a longer step.")
    training_data = vars(samples) | {"options": np.array(json.dumps(monitor.options))}
    model = fit(monitor.method, training_data)
    record = ModelRecord(
        monitor=name,
        method=monitor.method,
        chosen=True,
        from_day=local_day(samples.start[0], monitor.grid.zone),
        to_day=local_day(samples.start[-1], monitor.grid.zone),
        examples=int(samples.complete.sum()),
        summary={"settings": model["settings"]},
    )
    return register(record, model, training_data)


def fit(method: str, training_data: Arrays) -> Model:
    samples = Samples(*(training_data[name] for name in ("start", "end", "period", "values")))
    return method_named(method).fit(samples, json.loads(str(training_data["options"])))
