"""Tell whether a function is the one that made a checkpoint."""

import dis
import hashlib
import inspect
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from coexistence.sweeps._points import describe


def digest(value: Any) -> str:
    """A hash of a value, to its last digit, and of any code that it holds."""
    return _Reader().digest(value)


def fingerprint(function: Callable[..., Any]) -> dict[str, str]:
    """A hash of the function's code, and one of each value or helper that it uses, by name."""
    reader = _Reader(function)
    parts = reader.parts(function) if inspect.isfunction(function) else {"its code": function}
    return {name: reader.digest(part) for name, part in parts.items()}


class _Reader:
    """Follows the user's own code wherever it leads, and stops at an installed package."""

    def __init__(self, start: Any = None) -> None:
        self.seen = {id(start): start} if inspect.isfunction(start) else {}

    def digest(self, value: Any) -> str:
        text = json.dumps(describe(value, _exact, self.code))
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def code(self, item: Any) -> Any:
        if id(item) in self.seen:
            return item.__name__
        self.seen[id(item)] = item
        return [item.__name__, self.digest(self.parts(item))]

    def parts(self, item: Any) -> dict[str, Any]:
        if inspect.ismethod(item):
            return {"function": item.__func__, "object": item.__self__}
        parts: dict[str, Any] = {"the package": _installed(item)}
        if inspect.isfunction(item):
            parts["its defaults"] = (item.__defaults__, item.__kwdefaults__)
            for name, cell in zip(item.__code__.co_freevars, item.__closure__ or (), strict=True):
                with suppress(ValueError):  # a cell that is not yet filled
                    parts[name] = cell.cell_contents
            if not parts["the package"]:
                parts["its code"] = _instructions(item.__code__)
                parts |= {name: item.__globals__[name] for name in _globals(item)}
                parts |= dict(_module_members(parts, item.__code__))
        elif inspect.isclass(item) and not parts["the package"]:
            parts["bases"] = item.__bases__
            for name, member in vars(item).items():
                member = getattr(member, "fget", member)
                if inspect.isfunction(member) or not name.startswith(("__", "_abc")):
                    parts[name] = member
        elif not inspect.ismodule(item):  # compiled by numba, cached or vectorised
            parts["wrapped"] = getattr(item, "__wrapped__", None)
        return parts


def _exact(number: float) -> int | str:
    return int(number) if number.is_integer() else repr(number)


def _installed(item: Any) -> str:
    """The name and version of the package that holds this, or nothing for the user's own code."""
    if inspect.isfunction(item):
        name = item.__globals__.get("__name__")
    else:
        name = item.__name__ if inspect.ismodule(item) else getattr(item, "__module__", None)
    top = str(name).partition(".")[0]
    package = sys.modules.get(top)
    folders = set(Path(getattr(package, "__file__", None) or "").parts)
    known = top == "coexistence" or top in sys.stdlib_module_names
    if top != "__main__" and (known or folders & {"site-packages", "dist-packages"}):
        return f"{name} {getattr(package, '__version__', '')}"
    return ""


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> list[Any]:
    """What the code does, without its comments, line numbers or file name."""
    return [
        [inner.co_code, inner.co_names, inner.co_varnames, inner.co_exceptiontable]
        + [
            repr(c) if isinstance(c, float) else c
            for c in inner.co_consts
            if type(c) is not CodeType
        ]
        for inner in _nested(code)
    ]


def _globals(function: Any) -> list[str]:
    steps = (step for code in _nested(function.__code__) for step in dis.get_instructions(code))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return sorted(names & function.__globals__.keys())


def _module_members(parts: dict[str, Any], code: CodeType) -> Iterator[tuple[str, Any]]:
    """What the code may reach as ``module.name``, in modules of the user's own."""
    names = sorted({name for inner in _nested(code) for name in inner.co_names})
    queue, seen = list(parts.items()), set()
    for label, module in queue:
        if isinstance(module, ModuleType) and not _installed(module) and module not in seen:
            seen.add(module)
            members = [(f"{label}.{n}", vars(module)[n]) for n in names if n in vars(module)]
            queue += members
            yield from members
