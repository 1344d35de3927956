"""From a field spreadsheet to coexistence mechanisms.

`read_counts` reads the table, and `analyse` fits the recruitment lottery to it. The command
``coexistence analyse`` and chapter 9 both call those two.
"""

from coexistence.recruitment.field.analysis import analyse, pairwise_map
from coexistence.recruitment.field.example import EXAMPLE, EXAMPLE_TRUTH, simulate_survey
from coexistence.recruitment.field.reading import read_counts, read_mortality
from coexistence.recruitment.field.results import FieldAnalysis

__all__ = [
    "EXAMPLE",
    "EXAMPLE_TRUTH",
    "FieldAnalysis",
    "analyse",
    "pairwise_map",
    "read_counts",
    "read_mortality",
    "simulate_survey",
]
