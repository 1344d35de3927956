"""The joint distribution of every species' two responses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coexistence import _checks as check
from coexistence._checks import Floats
from coexistence.cohorts.species import Species


class Environment:
    """Normal responses, independent between years. Arrays run over (process, species, ...).

    ``correlation`` links the same process in two species. One species' reproduction and another's
    growth are then correlated by that, times the mean of the two species' own correlations.
    """

    def __init__(self, species: Sequence[Species], correlation: ArrayLike) -> None:
        size = len(species)
        between = check.array("correlation", correlation, -1, 1)
        if between.ndim == 0:
            between = np.where(np.eye(size), 1.0, between)
        if (
            between.shape != (size, size)
            or not np.allclose(between, between.T)
            or not np.allclose(between.diagonal(), 1)
        ):
            rule = f"a number, or a symmetric {size} x {size} matrix with a diagonal of ones"
            check.refuse("correlation", correlation, rule)
        within = np.array([one.correlation for one in species])
        across = between * (within[:, None] + within) / 2
        joint = np.block([[between, across], [across, between]])

        self.mean = np.array([one.mean_response for one in species]).T
        deviation = np.sqrt([one.variance for one in species]).T.ravel()
        self.covariance = (joint * np.outer(deviation, deviation)).reshape(2, size, 2, size)
        self._varying = np.flatnonzero(deviation)
        values, vectors = np.linalg.eigh(joint[np.ix_(self._varying, self._varying)])
        if values.min(initial=0) < -1e-10:
            rule = "possible beside each species' own (together positive semi-definite)"
            check.refuse("correlation", correlation, rule)
        # The symmetric root is unique, so a seed gives the same years on every machine.
        root = vectors * np.sqrt(np.where(values > 1e-10, values, 0)) @ vectors.T
        self._root = deviation[self._varying, None] * root

    def deviations(self, random: np.random.Generator, years: int) -> Floats:
        """E - mu for some years. A run is the same however it is cut into calls."""
        draws = random.standard_normal((years, self._varying.size)).T.copy()
        result = np.zeros((self.mean.size, years))
        result[self._varying] = np.einsum("ij,jt->it", self._root, draws)  # no BLAS threads
        return result.reshape(*self.mean.shape, years)
