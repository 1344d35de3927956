"""Compile a kernel once, and keep it on disk for as long as its sources are unchanged."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba


@cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:12]


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """``numba.njit``, cached and free of the interpreter lock. Options pass through.

    numba's cache notices a change to the kernel's own file only, and would keep an old helper
    or constant from the file next door. It files its entries under the function's qualified
    name, so that name is given a digest of every source file in the kernel's folder. A kernel
    must therefore take its helpers and constants from that folder alone.
    """
    if function is None:
        return partial(kernel, **options)
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    return numba.njit(function, cache=True, nogil=True, **options)
