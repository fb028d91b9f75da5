"""A few points whose images in feature space span those of all normal samples, and a kernel PCA within that span."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.monitors.kernel import gaussian

MOST_POINTS = 60
LEAST_NOVELTY = 1e-3  # Fezai's threshold: the squared distance from the span at which a point may join


@dataclass
class Dictionary:
    """Its methods replace its arrays and never write into them, so the arrays may be shared."""

    sigma: float
    points: Floats
    inverse: Floats  # of the points' kernel matrix
    moments: Floats  # the mean outer product of the coefficients that express normal samples in the points

    @classmethod
    def spanning(cls, normal: Floats, sigma: float) -> "Dictionary":
        # Shuffled, or it would fill up with the first hours.
        shuffled = np.random.default_rng(0).permutation(normal)
        dictionary = cls(sigma, shuffled[:1], np.ones((1, 1)), np.zeros((1, 1)))
        for point in shuffled[1:]:
            coefficients, novelty = dictionary._express(point)
            if novelty > LEAST_NOVELTY:
                dictionary._add(point, coefficients, novelty)
            if len(dictionary.points) == MOST_POINTS:
                break
        coefficients = dictionary.kernel(normal) @ dictionary.inverse
        dictionary.moments = coefficients.T @ coefficients / len(normal)
        return dictionary

    def kernel(self, points: Floats) -> Floats:
        return gaussian(points, self.points, self.sigma)

    def components(self, most: int) -> Floats:
        """`kernel(points) @` these gives the points' scores on the leading unit components."""
        root = np.linalg.cholesky(self.kernel(self.points))
        _, vectors = np.linalg.eigh(root.T @ self.moments @ root)
        return np.linalg.solve(root.T, vectors[:, ::-1][:, :most])

    def learn(self, point: Floats, weight: float) -> bool:
        """Give a normal sample this share of the moments. Returns whether it joined the points."""
        coefficients, novelty = self._express(point)
        joins = novelty > LEAST_NOVELTY
        if joins and len(self.points) == MOST_POINTS:
            losses = np.diag(self.moments) / np.diag(self.inverse)  # of normal samples' variance, without each point
            joins = bool(weight * novelty > losses.min())
            if joins:
                self._remove(int(losses.argmin()))
                coefficients, novelty = self._express(point)
        if joins:
            self._add(point, coefficients, novelty)
            coefficients = np.eye(len(self.points))[-1]
        self.moments = (1 - weight) * self.moments + np.outer(weight * coefficients, coefficients)
        return joins

    def _express(self, point: Floats) -> tuple[Floats, float]:
        """The combination of the points that comes nearest in feature space, and the squared distance left."""
        kernel = self.kernel(point[None])[0]
        coefficients = self.inverse @ kernel
        return coefficients, float(1 - kernel @ coefficients)

    def _add(self, point: Floats, coefficients: Floats, novelty: float) -> None:
        border = np.append(-coefficients, 1)
        self.points = np.vstack([self.points, point])
        self.inverse = _bordered(self.inverse) + np.outer(border, border) / novelty
        self.moments = _bordered(self.moments)

    def _remove(self, index: int) -> None:
        """What the point expressed passes to the combination of the others that is nearest to it."""
        kept = np.arange(len(self.points)) != index
        transfer = np.eye(len(kept))[kept]
        transfer[:, index] = -self.inverse[kept, index] / self.inverse[index, index]
        self.points = self.points[kept]
        # Afresh, so that the rounding of years of updates cannot build up.
        self.inverse = np.linalg.inv(self.kernel(self.points))
        self.moments = transfer @ self.moments @ transfer.T


def _bordered(matrix: Floats) -> Floats:
    """With a last row and column of zeros."""
    larger = np.zeros(np.add(matrix.shape, 1))
    larger[:-1, :-1] = matrix
    return larger
