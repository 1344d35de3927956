"""Every place at which a smooth function of one variable changes sign."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from coexistence._checks import Floats


def sign_changes(function: Callable[[Floats], Floats], low: float, high: float) -> list[float]:
    """The roots between ``low`` and ``high``, in order. ``function`` must take an array."""
    edge = np.geomspace(1e-10, 1e-3, 30)
    grid = low + (high - low) * np.unique(np.r_[np.linspace(0, 1, 1001), edge, 1 - edge])
    values = function(grid)

    def at(point: float, sign: float = 1.0) -> float:
        return sign * float(function(np.array([point]))[0])

    # Two roots can hide between grid points only where the curve turns close to zero.
    size = np.abs(values)
    left, middle, right = size[:-2], size[1:-1], size[2:]
    turning = (middle < left) & (middle <= right) & (2 * middle < np.maximum(left, right))
    for i in 1 + np.flatnonzero(turning & (values[:-2] * values[2:] > 0)):
        span, sign = (grid[i - 1], grid[i + 1]), np.sign(values[i - 1])
        turn = minimize_scalar(at, bounds=span, args=(sign,), options={"xatol": 1e-13}).x
        grid[i], values[i] = turn, at(turn)

    positive = values > 0
    return [
        brentq(at, grid[i], grid[i + 1], xtol=1e-13)
        for i in np.flatnonzero(positive[:-1] != positive[1:])
    ]
