"""What every chapter needs beside a model: its parameters, its displays and its claims.

This part of the library needs the ``book`` extra.
"""

from coexistence.chapter.claims import Claims
from coexistence.chapter.displays import equation, escape, figure, say, table
from coexistence.chapter.explorers import explorer
from coexistence.chapter.outcomes import outcome_legend, paint_outcomes
from coexistence.chapter.parameters import read_parameters, scaled

__all__ = [
    "Claims",
    "equation",
    "escape",
    "explorer",
    "figure",
    "outcome_legend",
    "paint_outcomes",
    "read_parameters",
    "say",
    "scaled",
    "table",
]
