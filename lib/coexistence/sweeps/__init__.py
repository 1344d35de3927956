"""Run a function over a grid of parameters."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import joblib
import pandas as pd

from coexistence.sweeps._points import expand, point_seed


def sweep(
    function: Callable[..., Any], grid: Mapping[str, Any], *, seed: int = 0, threads: bool = False
) -> pd.DataFrame:
    """One row per grid point: its parameters, then what ``function`` returns for them."""
    seeded = "seed" in inspect.signature(function).parameters

    def row(point: dict[str, Any]) -> dict[str, Any]:
        result = function(**point, **({"seed": point_seed(seed, point)} if seeded else {}))
        return point | (dict(result) if hasattr(result, "keys") else {"value": result})

    run = joblib.Parallel(n_jobs=-1, prefer="threads" if threads else "processes")
    return pd.DataFrame(run(joblib.delayed(row)(point) for point in expand(grid)))
