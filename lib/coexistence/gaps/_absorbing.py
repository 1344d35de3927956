"""Linear algebra for the matrix of `transition_matrix`, whose states 0, N and N + 1 end a run."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from coexistence._checks import Floats
from coexistence._jit import kernel
from coexistence._threads import stop_if_cancelled

_MIXED = slice(1, -2)
_TOLERANCE = 1e-10


def times_and_endings(matrix: Floats) -> Floats:
    """For each mixed start: the mean events to the end, then the chances of states N, 0, N + 1.

    This is Gaussian elimination in the form of Grassmann, Taksar and Heyman. Each pivot is a sum
    of ways to leave a state, not one minus the chance of staying, so huge times keep their digits.
    """
    size = len(matrix) - 3
    work = np.column_stack([matrix[_MIXED, _MIXED], np.ones(size), matrix[_MIXED][:, [-2, 0, -1]]])
    solution = np.empty((size, 4))
    with np.errstate(all="ignore"):  # the caller looks for overflow
        for state in range(size):
            row = work[state, state + 1 :]
            row /= row[:-4].sum() + row[-3:].sum()
            _eliminate(work, state)
        for state in reversed(range(size)):
            solution[state] = work[state, -4:] + work[state, state + 1 : -4] @ solution[state + 1 :]
    return solution


@kernel
def _eliminate(work: Floats, state: int) -> None:
    onward = work[state, state + 1 :]
    for other in range(state + 1, len(work)):
        via, row = work[other, state], work[other, state + 1 :]
        for column in range(len(row)):
            row[column] += via * onward[column]


def survival(matrix: Floats, events: int) -> Floats:
    """For each mixed start, the chance of being in a mixed state after so many events."""
    found = _by_projection(matrix, events) if len(matrix) > 200 and 500 < events <= 10**6 else None
    return np.clip(by_squaring(matrix, events) if found is None else found, 0, 1)


def by_squaring(matrix: Floats, events: int) -> Floats:
    """Sure for any number of events, at the price of a matrix product for each doubling."""
    mixed = np.zeros(len(matrix))
    mixed[_MIXED] = 1.0
    while events > len(matrix) // 4:  # beyond this, one squaring is cheaper than the steps it saves
        stop_if_cancelled()
        if events % 2:
            mixed = matrix @ mixed
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # or rounding would double with each squaring
        matrix[matrix < 1e-150] = 0.0  # keeps the products out of the slow subnormal range
        events //= 2
    for _ in range(events):
        mixed = matrix @ mixed
    return mixed[_MIXED]


def _by_projection(matrix: Floats, events: int) -> Floats | None:
    """Shift-and-invert Arnoldi: one factorisation and a few dozen solves. None if it stalls."""
    size, horizon, most = len(matrix) - 3, events / 12, 80
    system = -horizon * matrix[_MIXED, _MIXED]
    system[np.diag_indices(size)] += 1 + horizon
    factors = lu_factor(system.T, overwrite_a=True, check_finite=False)
    basis, projected = np.zeros((most + 1, size)), np.zeros((most + 1, most))
    basis[0] = size**-0.5
    previous = np.full(size, np.inf)
    for k in range(1, most + 1):
        vector = lu_solve(factors, basis[k - 1], trans=1, check_finite=False)
        for _ in range(2):  # twice, to stay orthogonal
            overlap = basis[:k] @ vector
            projected[:k, k - 1] += overlap
            vector -= overlap @ basis[:k]
        projected[k, k - 1] = length = np.linalg.norm(vector)
        if length < 1e-300:
            return None
        basis[k] = vector / length
        if k % 4 == 0:
            with np.errstate(all="ignore"):  # an early estimate may overflow; it is then ignored
                step = np.eye(k) - (np.linalg.inv(projected[:k, :k]) - np.eye(k)) / horizon
                estimate = size**0.5 * np.linalg.matrix_power(step, events)[:, 0] @ basis[:k]
                # The early estimates can agree only because all of them are near zero.
                if k >= 16 and np.abs(estimate - previous).max() < _TOLERANCE:
                    return estimate
            previous = estimate
    return None
