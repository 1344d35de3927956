"""NumPy's stream of normal numbers, in under half the time.

NumPy calls its bit generator through a pointer and branches on each random sign, which made these
draws a third of the cost of a run. This is the same pair of algorithms, the SFC64 generator and
a ziggurat of 256 layers, in one loop. A test holds it to NumPy's output, draw for draw.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from coexistence._checks import Floats
from coexistence._jit import kernel

#: Where the tail begins, such that 256 layers of equal area just cover the density.
_TAIL = 3.6541528853610088


def _layers() -> tuple[Floats, Floats, Floats]:
    """Each layer's width, the part of it that is wholly under the density, and its floor.

    Layer 0 is the base, widened to hold the area of the tail. The rest run from the top down.
    """
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    rising = np.array([0.0, *edges[::-1]])
    return np.append(area / height, rising[1:]), np.roll(rising, 1), np.exp(-(rising**2) / 2)


_WIDTH, _INSIDE, _FLOOR = _layers()


def start(seed: Sequence[int]) -> NDArray[uint64]:
    """The state of a new stream, which `draw` advances in place."""
    return np.random.SFC64(seed).state["state"]["state"].copy()


@kernel
def _bits(state: Any) -> tuple[uint64, Any]:
    a, b, c, counter = state
    bits = a + b + counter
    turned = (c << uint64(24)) | (c >> uint64(40))
    return bits, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + bits, counter + uint64(1))


@kernel
def _uniform(state: Any) -> tuple[float, Any]:
    bits, state = _bits(state)
    return float(bits >> uint64(11)) * 2.0**-53, state


@kernel
def draw(stream: NDArray[uint64], count: int) -> Floats:
    """The next ``count`` standard normal numbers."""
    values, k = np.empty(count), 0
    state = stream[0], stream[1], stream[2], stream[3]
    while k < count:
        bits, state = _bits(state)
        word = np.int64(bits)
        layer, sign = word & 255, (word >> 8) & 1
        x = ((word >> 9) & (2**52 - 1)) * 2.0**-52 * _WIDTH[layer]
        if x >= _INSIDE[layer]:
            if layer == 0:
                sign = (word >> 17) & 1
                while True:
                    u, state = _uniform(state)
                    v, state = _uniform(state)
                    x = _TAIL - math.log1p(-u) / _TAIL
                    if -2 * math.log1p(-v) > (x - _TAIL) ** 2:
                        break
            else:
                u, state = _uniform(state)
                if _FLOOR[layer] + u * (_FLOOR[layer - 1] - _FLOOR[layer]) >= math.exp(-x * x / 2):
                    continue
        values[k] = x * (1 - 2 * sign)
        k += 1
    stream[0], stream[1], stream[2], stream[3] = state
    return values
