"""Running a monitor's method on arrays."""

import numpy as np

from wfdd_db.maths.monitors import method_named
from wfdd_db.maths.monitors.base import Samples, options_for


def sampled(values, step=900):
    start = step * np.arange(len(values), dtype=float)
    return Samples(start, start + step, np.zeros(len(values), int), np.array(values, float))


def fitted(name, samples, **options):
    method = method_named(name)
    return method.fit(samples, options_for(method, options))


def scored(name, model, samples):
    return method_named(name).score(model, {}, samples)[0]
