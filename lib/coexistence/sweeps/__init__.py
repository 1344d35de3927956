"""Run a function over a grid of parameters."""

import hashlib
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import joblib
import pandas as pd


def sweep(
    function: Callable[..., Any],
    grid: Mapping[str, Sequence[Any] | Any],
    *,
    seed: int = 0,
    threads: bool = False,
) -> pd.DataFrame:
    """One row per grid point: its parameters, then what ``function`` returns for them."""
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    seeded = "seed" in inspect.signature(function).parameters

    def row(point: dict[str, Any]) -> dict[str, Any]:
        key = repr((seed, sorted((name, str(value)) for name, value in point.items())))
        own = int.from_bytes(hashlib.sha256(key.encode()).digest()[:7])
        result = function(**point, **({"seed": own} if seeded else {}))
        return point | (dict(result) if hasattr(result, "keys") else {"value": result})

    run = joblib.Parallel(n_jobs=-1, prefer="threads" if threads else "processes")
    return pd.DataFrame(run(joblib.delayed(row)(point) for point in points))
