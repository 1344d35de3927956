"""exp and log of whole arrays, in forms that the compiler can vectorise.

NumPy's own take one double at a time unless the processor has AVX-512, and would be half the cost
of a run. These agree with them to two units in the last place, but check nothing.
"""

import math

import numpy as np

from coexistence._checks import Floats
from coexistence._jit import kernel

#: ln 2 in two parts, the first short enough that its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
#: Adding this rounds a double to a whole number, and leaves that number in its lowest bits.
_ROUND = 1.5 * 2.0**52
_ROUND_BITS = int(np.float64(_ROUND).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA, _BIAS = 52, 1023
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_LOG_SERIES = tuple(2 / n for n in range(21, 0, -2))


@kernel(fastmath={"contract"})
def exp(values: Floats) -> Floats:
    """e^x = 2^k e^r, with r small enough for Taylor's series. It needs |x| < 700."""
    flat, result = values.ravel(), np.empty(values.size)
    for i in range(len(flat)):
        rounded = flat[i] * (1 / math.log(2)) + _ROUND
        k = rounded - _ROUND
        r = flat[i] - k * _LN2_HIGH - k * _LN2_LOW
        total = 0.0
        for coefficient in _EXP_SERIES:
            total = total * r + coefficient
        power = (np.float64(rounded).view(np.int64) + _BIAS) << _MANTISSA
        result[i] = total * np.int64(power).view(np.float64)
    return result.reshape(values.shape)


@kernel(fastmath={"contract"}, error_model="numpy")
def log(values: Floats) -> Floats:
    """ln(2^k m) = k ln 2 + 2 artanh((m - 1)/(m + 1)), with m near 1. It needs 1e-307 < x < inf."""
    flat, result = values.ravel(), np.empty(values.size)
    for i in range(len(flat)):
        bits = np.float64(flat[i]).view(np.int64)
        power = (bits - _ROOT_HALF_BITS) >> _MANTISSA
        m = np.int64(bits - (power << _MANTISSA)).view(np.float64)
        k = np.int64(power + _ROUND_BITS).view(np.float64) - _ROUND
        s = (m - 1) / (m + 1)
        total = 0.0
        for coefficient in _LOG_SERIES:
            total = total * (s * s) + coefficient
        result[i] = k * _LN2_HIGH + (k * _LN2_LOW + s * total)
    return result.reshape(values.shape)
