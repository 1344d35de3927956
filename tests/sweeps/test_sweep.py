import os
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest

from coexistence import sweep
from coexistence._threads import in_threads
from coexistence.estimates import Estimate
from coexistence.sweeps import SweepError


def seeds(grid, seed=0):
    return list(sweep(lambda seed, **point: seed, grid, seed=seed, threads=True)["value"])


def draw(a, b, seed):
    return {"draw": np.random.default_rng(seed).normal(a, b)}


@dataclass(frozen=True)
class Stand:
    trees: float


def test_rows_follow_the_grid_and_a_lone_value_is_held_fixed():
    table = sweep(lambda a, b, c: a * b, {"a": range(2), "b": np.array([3, 4]), "c": "oak"})
    expected = {"a": [0, 0, 1, 1], "b": [3, 4, 3, 4], "c": ["oak"] * 4, "value": [0, 0, 3, 4]}
    assert table.to_dict("list") == expected


@pytest.mark.parametrize(
    "result", [{"value": 1, "se": 2}, pd.Series({"value": 1, "se": 2}), Estimate(1, 2)]
)
def test_named_results_become_columns(result):
    table = sweep(lambda a: result, {"a": [0]}, threads=True)
    assert table.to_dict("records") == [{"a": 0, "value": 1, "se": 2}]


def test_frames_are_stacked_with_their_labels():
    def rates(a):
        return pd.DataFrame({"rate": [a, -a]}, pd.Index(["oak", "ash"], name="invader"))

    table = sweep(rates, {"a": [1, 2]}, threads=True)
    expected = {"a": [1, 1, 2, 2], "invader": ["oak", "ash"] * 2, "rate": [1, -1, 2, -2]}
    assert table.to_dict("list") == expected


def test_a_result_may_repeat_a_grid_column_but_not_hide_it():
    assert list(sweep(lambda a: {"a": a, "b": 0}, {"a": [1]}, threads=True)) == ["a", "b"]
    with pytest.raises(SweepError, match="'a' would hide"):
        sweep(lambda a: {"a": a + 1}, {"a": [1]}, threads=True)


def test_threads_processes_and_one_worker_agree_exactly():
    grid = {"a": [0, 1, 2], "b": [0.5, 2]}
    alone = sweep(draw, grid, seed=3, workers=1)
    assert alone["draw"].is_unique
    assert alone.equals(sweep(draw, grid, seed=3, threads=True, workers=3))
    assert alone.equals(sweep(draw, grid, seed=3, workers=2))


@pytest.mark.parametrize(
    "same",
    [
        [1, 1.0, np.float64(1), np.int32(1), np.float32(1), np.array(1.0)],
        [0.3, 0.1 + 0.2],
        [0, -0.0],
        [(1, 2), [1.0, 2.0], np.array([1, 2])],
        [{"x": 1, "y": 2}, {"y": 2.0, "x": 1.0}],
        [Stand(1), Stand(1.0)],
    ],
)
def test_equal_values_share_a_seed(same):
    assert len(set(seeds({"a": same}))) == 1


def test_different_values_do_not():
    values = [1, "1", True, None, 1.000001, (1,), Stand(1), Stand(2), 2**60, 2**60 + 1, np.inf]
    assert len(set(seeds({"a": values}))) == len(values)


def test_a_seed_depends_on_the_master_seed_and_its_own_point_alone():
    [own] = seeds({"a": [2], "b": [5]})
    assert seeds({"b": [4, 5], "a": [1, 2]})[-1] == own
    assert own not in seeds({"a": [2], "b": [5]}, seed=1) + seeds({"a": [5], "b": [2]})


def test_seeds_never_change_since_stored_outputs_rest_on_them():
    assert seeds({"a": [1, 0.3], "b": "x"}) == [7293518000444735, 1080531446976437]


def test_another_interpreter_derives_the_same_seed():
    grid = {"a": [{"oak", "ash", "elm"}]}
    code = (
        f"import coexistence as c; print(c.sweep(lambda a, seed: seed, {grid}, workers=1).value[0])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert [int(output)] == seeds(grid)


def test_a_seed_that_the_caller_fixes_is_left_alone():
    assert seeds({"seed": [4, 5]}) == [4, 5]
    fixed = partial(lambda a, seed: seed, seed=9)
    assert list(sweep(fixed, {"a": [1, 2]}, threads=True)["value"]) == [9, 9]


@pytest.mark.parametrize("threads", [True, False])
def test_a_failing_point_is_named_and_loses_no_others(threads):
    with pytest.raises(SweepError, match=r"1 of 3 .*\n  a=0, b='x': ZeroDivisionError") as caught:
        sweep(lambda a, b: 1 / a, {"a": [1, 0, 4], "b": "x"}, threads=threads)
    assert list(caught.value.results["value"]) == [1, 0.25]
    assert list(caught.value.failures["a"]) == [0]
    assert "in <lambda>" in caught.value.failures["traceback"][0]


@pytest.mark.slow
def test_a_point_that_kills_its_process_loses_no_others():
    with pytest.raises(SweepError, match="a=2: its worker process died") as caught:
        sweep(lambda a: os._exit(1) if a == 2 else a, {"a": range(8)}, workers=2)
    assert list(caught.value.results["value"]) == [0, 1, 3, 4, 5, 6, 7]


def test_what_cannot_travel_between_processes_is_explained():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="threads=True"):
        sweep(lambda a: lock.locked(), {"a": [1]}, workers=2)
    with pytest.raises(SweepError, match="a=1: TypeError") as caught:
        sweep(lambda a: threading.Lock() if a else 5, {"a": [0, 1]}, workers=2)
    assert list(caught.value.results["value"]) == [5]


def test_a_worker_process_starts_no_threads_of_its_own():
    def stays(a):
        return set(in_threads(lambda _: threading.get_ident(), range(4), 4)) == {
            threading.get_ident()
        }

    assert sweep(stays, {"a": [1, 2]}, workers=2)["value"].all()


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "grid must be a dict"),
        ([1, 2], {}, "grid must be a dict"),
        ({"a": []}, {}, r"grid\['a'\]"),
        ({"a": range(10**12)}, {}, "1,000,000 values"),
        ({"a": range(10**4), "b": range(10**4)}, {}, "number of grid points"),
        ({"b": [1]}, {}, "grid has b, but the function takes a"),
        ({"a": [1]}, {"seed": -1}, "seed must be"),
        ({"a": [1]}, {"workers": 0}, "workers must be"),
        ({"a": [1]}, {"checkpoint": True}, "checkpoint must be"),
        ({"a": [1]}, {"client": 3}, "client must be"),
    ],
)
def test_bad_arguments_are_refused(grid, options, message):
    with pytest.raises(ValueError, match=message):
        sweep(lambda a: a, grid, **options)


def test_a_dict_or_a_frame_is_held_fixed():
    grid = {"options": {"x": 1, "y": 2}, "data": pd.DataFrame({"u": [3], "v": [4]})}
    table = sweep(lambda options, data: options["y"] * data.v[0], grid, workers=1)
    assert table.value.tolist() == [8]
