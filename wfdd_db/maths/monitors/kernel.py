"""The Gaussian kernel, the space in which it measures distance, and which meter makes a sample distant."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.monitors.linear import row_products
from wfdd_db.maths.monitors.training import mean_and_scale

Space = dict[str, Any]


def gaussian(points: Floats, others: Floats, sigma: float) -> Floats:
    return np.exp(cdist(points, others, "sqeuclidean") / (-2 * sigma**2))


def fit_space(rows: Floats, ridge: float) -> Space:
    """Standardise and whiten, so that the rows lie at a mean square distance of one from their centre.

    Sensors on one network move together, and a fault shows in the thin directions across that movement. A small
    `ridge` stretches those as far as the rest; a large one only standardises.
    """
    mean, scale = mean_and_scale(rows)
    scaled = (rows - mean) / scale
    variances, directions = np.linalg.eigh(scaled.T @ scaled / len(rows))
    spread = max((variances / (variances + ridge)).sum(), 1 / (1 + ridge))
    axes = directions / np.sqrt(spread * (variances + ridge)) / scale[:, None]
    return {"mean": mean, "axes": axes, "meter_directions": (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T}


def place(space: Space, rows: Floats) -> Floats:
    return row_products(rows - space["mean"], space["axes"])


def blame_shares(space: Space, normal: Floats, points: Floats) -> Floats:
    """How much nearer to the `normal` points each meter alone could bring each point, as shares of one.

    The kernel's own gradient will not do: it vanishes far from the data, where blame matters most.
    """
    directions = space["meter_directions"]
    normal_along = np.ascontiguousarray((normal @ directions).T)
    gains = np.empty_like(points)
    for row, along in enumerate(row_products(points, directions)):
        distances = cdist(points[[row]], normal, "sqeuclidean")
        gains[row] = ((along[:, None] - normal_along) ** 2 - (distances - distances.min())).max(axis=1)
    gains = gains.clip(1e-12)
    return gains / gains.sum(axis=1, keepdims=True)
