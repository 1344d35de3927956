"""Two species in one region: take many ordinary events in one exact draw, from a table."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from coexistence._checks import Floats
from coexistence._jit import kernel
from coexistence.gaps.pair import transition_probabilities
from coexistence.gaps.parameters import Forest

#: The events in a leap, and the columns of the table at which each leap's outcomes start and end.
LENGTHS, COLUMNS = (1, 4, 16, 64), (0, 3, 12, 45, 174)
_MAX_ENTRIES = 5_000_000
NO_TABLE = np.empty((0, 0))


@lru_cache(maxsize=4)
def leap_table(forest: Forest) -> Floats:
    """For each count, alias tables of the change over each leap: as many leaps as will fit."""
    states = forest.capacity + 1
    lengths = [
        k for k, end in zip(LENGTHS, COLUMNS[1:], strict=True) if end * states < _MAX_ENTRIES
    ]
    if not lengths:
        return NO_TABLE
    up, down, stay = (p[:, None] for p in transition_probabilities(forest, np.arange(states)))
    changes, tables = np.ones((states, 1)), []
    for events in range(1, lengths[-1] + 1):  # condition on the first event
        later, changes = changes, np.zeros((states, 2 * events + 1))
        changes[:, 1:-1] = stay * later
        changes[:-1, 2:] += up[:-1] * later[1:]
        changes[1:, :-2] += down[1:] * later[:-1]
        if events in lengths:
            tables.append(_alias(changes))
    return np.hstack(tables)


@kernel
def _alias(chances: Floats) -> Floats:
    """Walker's table for each row. An entry's whole part is the alias, and its fraction the
    chance of taking that alias in place of the entry's own column."""
    rows, width = chances.shape
    table, small, large = (
        np.zeros((rows, width)),
        np.empty(width, np.int64),
        np.empty(width, np.int64),
    )
    for row in range(rows):
        height, smalls, larges = chances[row] * width, 0, 0
        for k in range(width):
            if height[k] < 1:
                small[smalls], smalls = k, smalls + 1
            else:
                large[larges], larges = k, larges + 1
        while smalls and larges:
            short, tall = small[smalls - 1], large[larges - 1]
            table[row, short] = tall + min(1 - height[short], 1 - 1e-13)
            height[tall] -= 1 - height[short]
            if height[tall] < 1:
                small[smalls - 1], larges = tall, larges - 1
            else:
                smalls -= 1
    return table


@kernel(inline="always")
def leap(rng: Generator, table: Floats, n: int, events: int) -> tuple[int, int]:
    """The count after so many ordinary events, and the events left if a species went first."""
    trees, longest = len(table) - 1, 0
    for level in range(1, len(LENGTHS)):
        longest += table.shape[1] > COLUMNS[level]
    while events and 0 < n < trees:
        room, level = min(events, n, trees - n), 0  # so that no extinction hides inside a leap
        for length in LENGTHS[1:]:
            level += room >= length
        level = min(level, longest)
        length = LENGTHS[level]
        draw = rng.random() * (2 * length + 1)
        column = int(draw)
        entry = table[n, COLUMNS[level] + column]
        alias = int(entry)
        n += column + (alias - column) * (draw - column < entry - alias) - length
        events -= length
    return n, events
