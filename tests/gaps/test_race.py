from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coexistence import gaps

TRIO = gaps.Forest((500, 100, 20), (0.1, 0.05, 0))
SPECIES = st.tuples(st.floats(0.1, 1e4), st.sampled_from([0, 0.01, 0.05, 2]), st.integers(0, 100))


def test_checked_values():
    counts = (300, 500, 200)
    assert gaps.gap_shares(TRIO, counts) == pytest.approx(
        [0.04045825, 0.72062269, 0.23891906], abs=1e-8
    )
    printed = gaps.gap_shares(replace(TRIO, formula="printed"), counts)
    assert printed == pytest.approx([0.04045825, 0.72741328, 0.23212847], abs=1e-8)


def test_shares_match_simulated_seeds_with_ties_and_an_absent_species():
    forest = gaps.Forest((80, 500, 20, 60, 300), (0.03, 0.08, 0.01, 0.03, 0))
    counts, gaps_tried = np.array([100, 400, 200, 150, 0]), 400_000
    with np.errstate(divide="ignore"):
        waits = 1000 / (counts * forest.seeds)
    finish = np.random.default_rng(0).exponential(size=(gaps_tried, 5)) * waits + forest.lags
    seen = np.bincount(finish.argmin(axis=1), minlength=5) / gaps_tried
    shares = gaps.gap_shares(forest, counts)
    assert np.all(np.abs(seen - shares) <= 4 * np.sqrt(shares * (1 - shares) / gaps_tried))


@given(st.lists(SPECIES, min_size=1, max_size=8), st.randoms())
def test_shares_sum_to_one_in_any_order(species, random):
    species[0] = (*species[0][:2], 1)
    order = random.sample(range(len(species)), len(species))
    seeds, lags, counts = np.transpose(species)
    shares = gaps.gap_shares(gaps.Forest(seeds, lags), counts)
    shuffled = gaps.gap_shares(gaps.Forest(seeds[order], lags[order]), counts[order])
    assert shares.sum() == pytest.approx(1) and np.all(shares[counts == 0] == 0)
    assert shuffled == pytest.approx(shares[order])


@pytest.mark.parametrize("counts", [(0, 400, 600), (400, 0, 600), (400, 600, 0), (1000, 0, 0)])
def test_the_printed_formula_is_the_race_when_a_species_is_missing(counts):
    printed = replace(TRIO, formula="printed")
    assert gaps.gap_shares(printed, counts) == pytest.approx(gaps.gap_shares(TRIO, counts))
