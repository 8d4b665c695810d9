"""Running independent cells of work on many cores or a cluster, resumably."""

from cvq_lab.engine.runner import BACKENDS, Failure, Results, run_cells
from cvq_lab.engine.store import Store

__all__ = ["BACKENDS", "Failure", "Results", "Store", "run_cells"]
