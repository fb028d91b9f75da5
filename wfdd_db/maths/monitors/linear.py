"""Linear algebra that several methods score with."""

import numpy as np

from wfdd_db.maths.arrays import Floats


def row_products(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`, a row at a time: BLAS rounds a row differently in blocks of different sizes."""
    return (np.ascontiguousarray(rows)[:, None] @ matrix)[:, 0]


def blame_directions(metric: Floats) -> Floats:
    """The square of `x @` this is how far `x @ metric @ x` falls when each meter alone is put right.

    These are Alcala and Qin's reconstruction-based contributions. Unlike plain ones, they cannot smear one meter's
    large fault on to another.
    """
    return metric / np.sqrt(np.diag(metric))
