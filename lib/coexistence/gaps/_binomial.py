"""A quick exact binomial draw. Once calm spells are cheap, these draws are most of a run's time."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from coexistence._jit import kernel

_LOG_FACTORIAL = gammaln(np.arange(1.0, 4097.0))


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
