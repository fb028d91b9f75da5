"""A causal, undecimated wavelet transform: every sample gets a coefficient at every scale, from its past alone."""

import numpy as np
import pywt

from wfdd_db.maths.arrays import Floats, Ints
from wfdd_db.maths.monitors.method import Samples


def scale_names(depth: int) -> list[str]:
    return [*(f"d{level}" for level in range(1, depth + 1)), f"a{depth}"]


def scale_filters(order: int, depth: int) -> Floats:
    """Scales × lags: the weights of Daubechies' wavelet for each detail, then for the approximation."""
    wavelet = pywt.Wavelet(f"db{order}")
    approximation, filters = np.ones(1), []
    for level in range(depth):
        low, high = np.zeros((2, (wavelet.dec_len - 1) * 2**level + 1))
        low[:: 2**level], high[:: 2**level] = wavelet.rec_lo, wavelet.rec_hi  # these weigh the newest samples most
        filters.append(np.convolve(approximation, high))
        approximation = np.convolve(approximation, low)
    return np.array([np.pad(weights, (0, len(approximation) - len(weights))) for weights in (*filters, approximation)])


def unbroken_past(samples: Samples) -> Ints:
    """How many samples lead up to each one with no gap. All the samples must be complete."""
    position = np.arange(len(samples))
    starts_run = samples.start != np.append(np.nan, samples.end[:-1])
    return position - np.maximum.accumulate(position * starts_run)


def transform(weights: Floats, rows: Floats, past: Ints) -> Floats:
    """One scale's coefficients. The first sample after a gap stands in for those before it."""
    position, coefficients = np.arange(len(rows)), np.zeros_like(rows)
    for lag in np.flatnonzero(weights):
        coefficients += weights[lag] * rows[position - np.minimum(lag, past)]
    return coefficients


def noise_gain(weights: Floats, past: Ints) -> Floats:
    """How many times noisier a coefficient is for that standing in; at least one."""
    stand_in = weights[::-1].cumsum()[::-1]
    variances = (weights**2).cumsum() - weights**2 + stand_in**2
    return np.sqrt(variances.clip(1))[np.minimum(past, len(weights) - 1)]
