"""Running independent cells of work on many cores or a cluster, resumably."""

from cvq_lab.engine.runner import (
    BACKENDS,
    Failure,
    Results,
    check_backend,
    compile_kernels,
    run_cells,
)
from cvq_lab.engine.store import Store

__all__ = [
    "BACKENDS",
    "Failure",
    "Results",
    "Store",
    "check_backend",
    "compile_kernels",
    "run_cells",
]
