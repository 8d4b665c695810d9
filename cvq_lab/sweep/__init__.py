"""Sweeps: a grid of settings, played on the engine into one tidy table."""

from cvq_lab.sweep.grid import points_of
from cvq_lab.sweep.grid_file import GridFile, read_grid
from cvq_lab.sweep.playing import Sweep, run_sweep

__all__ = ["GridFile", "Sweep", "points_of", "read_grid", "run_sweep"]
