"""Mechanisms: exact solvers, their plans, the certificate, and the wrapper that gives advice."""

from coordinators.certificate import Certificate, Incentive, certify
from coordinators.counting import count_pure_equilibria
from coordinators.limits import GameTooLarge
from coordinators.mechanisms import MECHANISMS, Confidence, max_confidence, solve
from coordinators.normal_form import CorrelatedEquilibrium, solve_normal_form
from coordinators.outlook import Outlook, load_outlook
from coordinators.outlook.fitting import fit_outlook
from coordinators.plan import Plan
from coordinators.public_state import PublicState
from coordinators.ration import Ration
from coordinators.solvers.highs import SolverError
from coordinators.temptation import realised_cost
from coordinators.trigger import Trigger
from coordinators.wrapper import coordinate

__all__ = [
    "MECHANISMS",
    "Certificate",
    "Confidence",
    "CorrelatedEquilibrium",
    "GameTooLarge",
    "Incentive",
    "Outlook",
    "Plan",
    "PublicState",
    "Ration",
    "SolverError",
    "Trigger",
    "certify",
    "coordinate",
    "count_pure_equilibria",
    "fit_outlook",
    "load_outlook",
    "max_confidence",
    "realised_cost",
    "solve",
    "solve_normal_form",
]
