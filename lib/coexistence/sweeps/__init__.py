"""Run a function, or a whole notebook, over a grid of parameters: here or on a cluster."""

from coexistence.sweeps._rerun import Rerun
from coexistence.sweeps._sweep import SweepError, sweep

__all__ = ["Rerun", "SweepError", "sweep"]
