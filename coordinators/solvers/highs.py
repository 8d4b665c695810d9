"""Runs HiGHS quietly and deterministically, and checks its status before using a solution."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from coordinators.limits import Deadline, OutOfTime

INFINITY = highspy.kHighsInf
_Status = highspy.HighsModelStatus
# What breaking an incentive row by 1 costs in a relaxed programme, whose costs span about 100.
_PRICES = (1e7, 1e5, 1e3)
# From this many coefficients a run can take long enough for someone to press Ctrl-C.
_LONG_RUN = 50_000


class SolverError(RuntimeError):
    """A programme could not be solved to the accuracy, or in the time, that is needed."""


def new_model() -> highspy.Highs:
    """An empty model."""
    model = highspy.Highs()
    # `threads` is left alone: HiGHS fails if it differs from an earlier solve's in the process,
    # and the simplex method uses one. Presolve has called feasible models infeasible, and some of
    # its messages ignore `output_flag`.
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.setOptionValue("solver", "simplex")
    model.setOptionValue("primal_feasibility_tolerance", 1e-9)
    model.setOptionValue("dual_feasibility_tolerance", 1e-9)
    return model


def _run_interruptibly(model: highspy.Highs) -> None:
    """Run in another thread, since Python sees no Ctrl-C while this one is inside HiGHS."""

    def run() -> None:
        model.run()
        highspy.Highs.resetGlobalScheduler(False)  # this thread's own, which ends with it

    model.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(run).result()
        except BaseException:
            model.cancelSolve()
            raise
    model.HandleUserInterrupt = False


def _solved(model: highspy.Highs, deadline: Deadline) -> bool:
    # HiGHS counts its limit over all the runs of a model.
    model.setOptionValue("time_limit", model.getRunTime() + deadline.remaining())
    if model.getNumNz() >= _LONG_RUN:
        _run_interruptibly(model)
    else:
        model.run()
    if model.getModelStatus() == _Status.kTimeLimit:
        raise OutOfTime
    return model.getModelStatus() == _Status.kOptimal


def optimise(model: highspy.Highs, deadline: Deadline) -> tuple[np.ndarray, np.ndarray]:
    """Solve a programme whose row 0 sums the probabilities and whose others are incentives.

    Returns the probabilities and the rows' multipliers, which are not negative. Where equilibria
    are about to vanish the multipliers grow without bound and the simplex method loses its way.
    The rows may then be broken at a high price, which caps them; callers check the solution.
    """
    columns, rows = model.getNumCol(), model.getNumRow() - 1
    solved = model
    if not _solved(model, deadline):
        model.clearSolver()
        for price in _PRICES:
            solved = new_model()
            solved.passModel(model.getLp())
            solved.setOptionValue("dual_feasibility_tolerance", 1e-7)
            places, ones = np.arange(rows, dtype=np.int32), np.ones(rows)
            bounds = 0 * ones, INFINITY * ones
            solved.addCols(rows, price * ones, *bounds, rows, places, places + 1, -ones)
            if _solved(solved, deadline):
                break
        else:
            status = solved.modelStatusToString(solved.getModelStatus())
            raise SolverError(f"HiGHS stopped with status {status!r}")
    solution = solved.getSolution()
    return np.array(solution.col_value)[:columns], np.maximum(0, -np.array(solution.row_dual))


def forbid(model: highspy.Highs, columns: np.ndarray) -> None:
    """Fix the columns of a mask at 0."""
    indices = np.flatnonzero(columns).astype(np.int32)
    model.changeColsBounds(len(indices), indices, np.zeros(len(indices)), np.zeros(len(indices)))


def cleaned(values: np.ndarray) -> np.ndarray:
    """A solution as probabilities, without the dust that the simplex method leaves."""
    probabilities = np.where(values > 1e-11, values, 0.0)
    return probabilities / probabilities.sum()
