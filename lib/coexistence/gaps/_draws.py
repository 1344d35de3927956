"""Quicker forms of the two random draws that would otherwise take most of a run's time."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from coexistence._jit import kernel

_LOG_FACTORIAL = gammaln(np.arange(1.0, 4097.0))


@kernel(inline="always")
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state of SplitMix64, and a draw from [0, 1). Seed it from a NumPy generator.

    A call to NumPy's generator cannot be inlined, and costs as much as the rest of an event.
    """
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel(error_model="numpy", _nrt=False)
def binomial(rng: Generator, n: int, chance: float) -> int:
    """Hörmann's (1993) transformed rejection, BTRS, where it applies; otherwise NumPy's method."""
    p = min(chance, 1 - chance)
    if n * p < 10 or n >= len(_LOG_FACTORIAL):
        return rng.binomial(n, chance)
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = rng.random() - 0.5, rng.random()
        inset = 0.5 - abs(u)
        position = (2 * a / inset + b) * u + n * p + 0.5
        if not 0 <= position < n + 1:
            continue
        k, mode = int(position), int((n + 1) * p)
        if inset >= 0.07 and v * b <= 0.92 * b - 4.2:
            break
        height = (
            _LOG_FACTORIAL[mode] + _LOG_FACTORIAL[n - mode] + (k - mode) * math.log(p / (1 - p))
        )
        height -= _LOG_FACTORIAL[k] + _LOG_FACTORIAL[n - k]
        if v * (2.83 + 5.1 / b) * spread <= math.exp(height) * (a / inset**2 + b):
            break
    return k if p == chance else n - k
