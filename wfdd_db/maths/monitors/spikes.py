"""Outlier replacement: one glitch in training would otherwise set a meter's scale, and blind the model to it."""

import numpy as np
from scipy import ndimage

from wfdd_db.maths.arrays import Floats

MEDIAN_WINDOW = 5
USUAL_SHARE = 0.98  # of the samples, whose spikes are a meter's habit
LEAST_SPIKE = 3  # times the largest of those


def replace_spikes(rows: Floats) -> int:
    """Put the running median in place of each rare, brief spike to where its meter never stays. Returns how many."""
    replaced = 0
    for series in rows.T:
        median = ndimage.median_filter(series, MEDIAN_WINDOW, mode="mirror")
        spikes = np.abs(series - median)
        if usual := np.quantile(spikes, USUAL_SHARE):  # a meter that mostly rests shows nothing to compare with
            is_beyond = (series < median.min() - usual) | (series > median.max() + usual)
            is_outlier = is_beyond & (spikes > LEAST_SPIKE * usual)
            series[is_outlier] = median[is_outlier]
            replaced += int(is_outlier.sum())
    return replaced
