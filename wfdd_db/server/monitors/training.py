"""Training a monitor, on request or by itself."""

import hashlib
import json
from typing import Any

import numpy as np

from wfdd_db.maths.arrays import Arrays
from wfdd_db.maths.clock import DAY, local_day
from wfdd_db.maths.monitors import watching
from wfdd_db.maths.monitors.method import Model, Samples
from wfdd_db.maths.monitors.tree_tables import tree_tables
from wfdd_db.maths.refusal import Refusal
from wfdd_db.server.models.registry import ModelRecord, StoredModel, deployed_model, register
from wfdd_db.server.monitors.aligning import align
from wfdd_db.server.monitors.samples import first_complete, load_samples
from wfdd_db.server.monitors.settings import Monitor, load_monitor
from wfdd_db.server.spi import query

MOST_SAMPLES = 200_000
MOST_VALUES = 2_000_000
# A monitor trains itself on its first so many days of complete samples, but on no more samples than this.
STAGES = ((14, 5_000), (42, 30_000), (182, MOST_SAMPLES), (364, MOST_SAMPLES))
LEAST_STAGE_SAMPLES = 84  # four weeks of three periods a day


def train_monitor(name: str, since: float | str, until: float | str) -> int:
    """The new model's id. An infinite instant comes as text, since JSON has no such number."""
    monitor = load_monitor(name)
    align(monitor)
    most = _most_samples(monitor)
    samples = load_samples(monitor, float(since), float(until), most + 1)
    if len(samples) > most:
        raise Refusal(f"that range holds more than {most:,} samples", "Train on a shorter one.")
    if not samples.complete.any():
        silent = np.array(monitor.meters)[np.isnan(samples.values).all(axis=0)]
        problem = f"no reading from {', '.join(silent)}" if len(silent) else "no sample with a reading from every meter"
        raise Refusal(f"that range holds {problem}", "Choose a range in which every meter reported, or a longer step.")
    return _train(monitor, _training_data(monitor, samples), fingerprint=None)


def train_if_due(monitor: Monitor, changed_at: float) -> bool:
    """Unless a person chose the model, keep it that of the last stage reached. Returns whether it changed.

    A stage is a fixed set of samples, so the model does not depend on when they came.
    """
    deployed = deployed_model(monitor.name)
    if not monitor.options["trains_itself"] or (deployed and deployed.chosen):
        return False
    sizes = _stage_sizes(monitor)
    if deployed and deployed.examples == sizes[-1] and changed_at >= _end_of(deployed):
        return False
    ends = first_complete(monitor, sizes)
    has_lost_its_stage = deployed and deployed.examples not in sizes[: len(ends)]
    if ends and changed_at >= ends[-1] and not has_lost_its_stage:
        return False  # that stage has been tried
    why_not = f"It trains itself once it has {sizes[0]:,} samples with a value from every meter."
    for size, end in reversed(list(zip(sizes, ends, strict=False))):
        data = _training_data(monitor, load_samples(monitor, -np.inf, end, size, only_complete=True))
        fingerprint = hashlib.sha256(b"".join(array.tobytes() for array in data.values())).hexdigest()
        if deployed and deployed.fingerprint == fingerprint:
            return False
        try:
            _train(monitor, data, fingerprint)
        except Refusal as refusal:
            why_not = f"It could not train itself: {refusal.problem}. {refusal.hint}"
        else:
            return True
    _leave_untrained(monitor, why_not)
    return deployed is not None


def fit(method: str, training_data: Arrays) -> Model:
    samples = Samples(*(training_data[name] for name in ("start", "end", "period", "values")))
    options, zone = json.loads(str(training_data["options"])), str(training_data["zone"])
    return watching.fit(method, samples, options, zone)


def summary_of(model: Model) -> dict[str, Any]:
    """What the views show of it."""
    return {"settings": model["settings"]} | (tree_tables(model) if "trees" in model else {})


def _most_samples(monitor: Monitor) -> int:
    return min(MOST_SAMPLES, MOST_VALUES // len(monitor.meters))


def _stage_sizes(monitor: Monitor) -> list[int]:
    sizes = (min(int(np.ceil(days * DAY / monitor.grid.mean_step)), most) for days, most in STAGES)
    return sorted({min(max(size, LEAST_STAGE_SAMPLES), _most_samples(monitor)) for size in sizes})


def _end_of(model: StoredModel) -> float:
    """An instant after its last training sample, in any time zone."""
    return float((model.to_day.astype(int) + 3) * DAY)


def _training_data(monitor: Monitor, samples: Samples) -> Arrays:
    return vars(samples) | {"options": np.array(json.dumps(monitor.options)), "zone": np.array(monitor.grid.zone)}


def _train(monitor: Monitor, training_data: Arrays, fingerprint: str | None) -> int:
    """Only a model that the monitor trains itself has a fingerprint."""
    model = fit(monitor.method, training_data)
    record = ModelRecord(
        monitor=monitor.name,
        method=monitor.method,
        chosen=fingerprint is None,
        from_day=local_day(training_data["start"][0], monitor.grid.zone),
        to_day=local_day(training_data["start"][-1], monitor.grid.zone),
        examples=int(np.isfinite(training_data["values"]).all(axis=1).sum()),
        summary=summary_of(model),
        fingerprint=fingerprint,
    )
    return register(record, model, training_data)


def _leave_untrained(monitor: Monitor, why: str) -> None:
    """The samples that an earlier model was trained on may have been deleted."""
    query(
        """
        WITH deployments AS (DELETE FROM wfdd_store.deployments WHERE subject = $monitor::text),
        scores AS (DELETE FROM wfdd_store.sample_scores WHERE monitor = $monitor::text)
        UPDATE wfdd_store.monitors SET why_untrained = $why::text, open_episode = NULL, drifts = NULL
        WHERE monitor = $monitor::text
        """,
        monitor=monitor.name,
        why=why,
    )
