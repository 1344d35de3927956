"""The one look of every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

#: Species 1, 2, 3, ... keep these colours throughout the book.
SPECIES = ("#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999933", "#882255")
BOTH = "#009E73"
INK = "#222222"
GREY = "#888888"
#: Fills for maps of outcomes, in the order of ``gaps.Outcome``.
OUTCOMES = {
    "founder control": "#DDDDDD",
    "species 1": "#9CCBE8",
    "species 2": "#F7DCA0",
    "both": BOTH,
    "neutral": "#FFFFFF",
    "total loss": INK,
}
#: Colours for mechanisms, wherever a growth rate is split into parts.
MECHANISMS = {
    "rate": INK,
    "fitness": GREY,
    "storage": BOTH,
    "nonlinearity": "#D55E00",
    "competition": "#D55E00",
    "environment": "#56B4E9",
    "structure": "#332288",
}
#: Dark to light, for curves that differ in a setting and are not species.
SHADES = ("#222222", "#5E3C99", "#B2529C", "#E9825B", "#C9B037")
#: The width of a figure that fills the page, in inches.
WIDTH = 7.5

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.4),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",  # opaque, so that a figure is legible on a dark page too
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=SPECIES),
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "image.cmap": "viridis",
    "savefig.dpi": 150,
}


def use() -> None:
    """Apply the book's style to matplotlib."""
    mpl.rcParams.update(_SETTINGS)
