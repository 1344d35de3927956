from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

from coexistence.recruitment import Community, covariance_matrix

GOOD = {"mortality": (0.2, 0.8), "log_fecundity": (0, 0), "covariance": np.eye(2)}
SEEDS = pd.DataFrame({"oak": [1, 9, 3], "ash": [8, 1, 1], "elm": [2, 2, 16]})


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"mortality": (0, 0.5)}, r"mortality\[0\].*> 0 and <= 1; got 0"),
        ({"mortality": (0.5, 1.1)}, r"mortality\[1\].*got 1.1"),
        ({"mortality": np.nan}, "mortality"),
        ({"mortality": "0.1"}, "mortality"),
        ({"mortality": (0.1, 0.2, 0.3)}, "mortality.*length 2"),
        ({"log_fecundity": (0,)}, "log_fecundity.*length 2"),
        ({"log_fecundity": (0, -np.inf)}, "log_fecundity"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive semi-definite.*eigenvalue of -1"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"covariance": [[-1, 0], [0, 1]]}, "variance"),
        ({"covariance": [[1, np.nan], [np.nan, 1]]}, "finite"),
        ({"covariance": [1, 1]}, "square"),
        ({"covariance": None}, "covariance"),
        ({"covariance": [[1]]}, "number of species"),
        ({"names": ("oak", "oak")}, "all different"),
        ({"names": "ab"}, "names"),
        ({"deviations": [[1, 0], [-1, 0]]}, "left out"),
    ],
)
def test_bad_parameters_are_named(change, complaint):
    with pytest.raises(ValueError, match=complaint):
        Community(**GOOD | change)


def test_a_community_cannot_change_under_its_owner():
    covariance = np.eye(2)
    community = Community(0.1, 0, covariance)
    covariance[0, 0] = 5
    assert community.covariance[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        community.covariance[0, 0] = 5
    with pytest.raises(FrozenInstanceError):
        community.mortality = 0.2


def test_a_table_gives_names_means_and_covariances():
    community = Community.from_years(SEEDS, (0.1, 0.2, 0.5))
    assert community.names == ("oak", "ash", "elm")
    assert community.log_fecundity == pytest.approx(np.log([3 / 0.1, 2 / 0.2, 4 / 0.5]))
    assert community.covariance == pytest.approx(np.log(SEEDS).cov(ddof=0).to_numpy())
    assert community.lognormal().deviations is None
    assert np.array_equal(community.lognormal().covariance, community.covariance)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_labelled_values_are_matched_by_name(kind):
    deaths = kind({"elm": 0.5, "yew": 0.01, "oak": 0.1, "ash": 0.2})
    by_name, in_order = (Community.from_years(SEEDS, d) for d in (deaths, (0.1, 0.2, 0.5)))
    assert by_name.mortality == in_order.mortality
    assert by_name.log_fecundity == in_order.log_fecundity
    assert Community(deaths, 0, np.log(SEEDS).cov()).mortality == in_order.mortality
    with pytest.raises(ValueError, match="labels of mortality.*with 'ash'"):
        Community.from_years(SEEDS, kind({"oak": 0.1, "Ash": 0.2, "elm": 0.5}))


def test_unlabelled_pandas_values_are_taken_in_order():
    community = Community(pd.Series([0.1, 0.2]), 0, pd.DataFrame(np.eye(2)))
    assert (community.names, community.mortality) == ((1, 2), (0.1, 0.2))


def test_a_table_survives_replace_and_subset():
    community = replace(Community.from_years(SEEDS, 0.1, 0), log_fecundity=(1, 2, 3))
    part = community.subset(["elm", "oak"])
    assert part.log_fecundity == (3, 1)
    assert part.deviations == pytest.approx(np.log(SEEDS[["elm", "oak"]] / [4, 3]).to_numpy())
    with pytest.raises(ValueError, match="a species of this community; got 'yew'"):
        community.subset(["oak", "yew"])


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (SEEDS.replace(9, 0), "species 'oak' in row 2 must be positive"),
        (SEEDS.replace(9, -1), "fecundity.*got -1"),
        (SEEDS.astype("Int64").mask(SEEDS == 9), "finite"),
        (SEEDS.astype(str), "numeric"),
        (SEEDS[["oak"]], "number of species"),
        (SEEDS.iloc[:0], "shape"),
        ([1, 2, 3], "shape"),
        (np.ones((2, 1001)), "number of species"),
    ],
)
def test_bad_tables_are_named(table, complaint):
    with pytest.raises(ValueError, match=complaint):
        Community.from_years(table, 0.1)


def test_a_shared_correlation_has_a_lower_limit():
    assert len(Community(0.1, 0, covariance_matrix((1, 2, 3), -0.5))) == 3
    with pytest.raises(ValueError, match="among 3 species.*>= -0.5"):
        covariance_matrix((1, 2, 3), -0.51)


def test_names_may_rename_a_frame_but_not_swap_its_species():
    labels, swapped = ["oak", "ash"], ["ash", "oak"]
    covariance = pd.DataFrame([[0.1, 0], [0, 2]], labels, labels)
    assert Community(0.1, 0, covariance, names=["Q", "F"]).names == ("Q", "F")
    with pytest.raises(ValueError, match="columns must be in the order"):
        Community(0.1, 0, covariance, names=swapped)
    with pytest.raises(ValueError, match="rows must be in the order"):
        Community(0.1, 0, covariance.set_axis(swapped))
    with pytest.raises(ValueError, match="columns must be in the order"):
        Community.from_years(covariance + 1, 0.1, names=swapped)
