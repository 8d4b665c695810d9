"""HiGHS, set up so that it is silent, repeatable and believed only when it should be."""

import highspy
import numpy as np

from coordinators.limits import Deadline, OutOfTime

INFINITY = highspy.kHighsInf
_Status = highspy.HighsModelStatus


class SolverError(RuntimeError):
    """HiGHS ended with neither an optimum nor a proof that there is none."""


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


def optimise(model: highspy.Highs, deadline: Deadline) -> bool:
    """Solve the model. True at an optimum, False if it is infeasible."""
    for _ in range(2):
        # HiGHS counts its limit over all the runs of a model.
        model.setOptionValue("time_limit", model.getRunTime() + deadline.remaining())
        model.run()
        status = model.getModelStatus()
        if status == _Status.kTimeLimit:
            raise OutOfTime
        if status in (_Status.kOptimal, _Status.kInfeasible):
            return status == _Status.kOptimal
        # The simplex method can lose its way from an old or ill-conditioned basis.
        model.clearSolver()
        model.setOptionValue("simplex_scale_strategy", 0)
    raise SolverError(f"HiGHS stopped with status {model.modelStatusToString(status)!r}")


def cleaned(values: np.ndarray) -> np.ndarray:
    """A solution as probabilities, without the dust that the simplex method leaves."""
    probabilities = np.where(values > 1e-11, values, 0.0)
    return probabilities / probabilities.sum()
