"""Plots with sliders, which need no server: they work on the static site and in JupyterLab.

Each is a few kilobytes of JavaScript and SVG. The scripts beside this file restate the library's
two-species formulas, and the browser tests hold them to its numbers.
"""

import html
import json
from importlib.resources import files
from typing import Any

from coexistence import _checks as check
from coexistence.chapter.displays import publish

_FOREST = {
    "seeds": (500, 50),
    "lag": 0.06,
    "capacity": 1000,
    "mortality": 0.01,
    "active": 1.0,
    "interval": 10,
    "criterion": "mean",
}
_PAIR = {"mortality": (0.2, 0.8), "variances": (1 / 3, 2 / 3), "correlation": 1 / 3, "advantage": 0}
#: Each explorer's script, and its default settings.
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "regime": ("gaps.js", {**_FOREST, "intensity": 0.5}),
    "intensities": ("gaps.js", {**_FOREST, "intensities": (0.5, 0.5)}),
    "mechanisms": ("recruitment.js", _PAIR),
}
_BOUNDS: dict[str, dict[str, Any]] = {
    "seeds": {"above": 0},
    "lag": {"at_least": 0},
    "capacity": {"at_least": 3},
    "mortality": {"above": 0, "at_most": 1},
    "active": {"above": 0, "at_most": 1},
    "interval": {"above": 0},
    "intensity": {"at_least": 0, "at_most": 1},
    "intensities": {"at_least": 0, "at_most": 1},
    "variances": {"at_least": 0},
    "correlation": {"at_least": -1, "at_most": 1},
    "advantage": {},
}
_ASLEEP = "The sliders need JavaScript. In JupyterLab, run the chapter to wake them."


def explorer(name: str, **settings: Any) -> None:
    """Show a plot with sliders, which start at the given settings.

    Parameters
    ----------
    name
        ``"regime"`` maps the gap lottery's outcome over intensity and interval, and
        ``"intensities"`` over the two species' intensities. Both take ``seeds``, ``lag``,
        ``capacity``, ``mortality``, ``active``, ``interval`` and ``criterion``, and then
        ``intensity`` or ``intensities``. ``"mechanisms"`` splits two species' invasion rates in
        the recruitment lottery. It takes ``mortality``, ``variances``, ``correlation`` and
        ``advantage``, which is species 1's mean log lifetime fecundity less species 2's.
    """
    publish({"text/html": explorer_html(name, **settings), "text/plain": _ASLEEP})


def explorer_html(name: str, **settings: Any) -> str:
    """An `explorer` as a piece of HTML that needs nothing else."""
    script, defaults = _KINDS[check.choice("name", name, _KINDS)]
    for key in settings:
        check.choice("each setting", key, defaults)
    start: dict[str, Any] = {}
    for key, value in (defaults | settings).items():
        if key == "criterion":
            start[key] = check.choice(key, value, ("mean", "log"))
        elif isinstance(defaults[key], tuple):
            start[f"{key}1"], start[f"{key}2"] = check.numbers(key, value, 2, **_BOUNDS[key])
        else:
            start[key] = check.number(key, value, **_BOUNDS[key])
    code = "".join((files(__name__) / part).read_text("utf-8") for part in ("frame.js", script))
    return (
        f'<div data-explorer="{name}" data-settings="{html.escape(json.dumps(start))}">'
        f"{_ASLEEP}</div>\n<script>\n(() => {{\n{code}}})();\n</script>"
    )
