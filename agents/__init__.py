"""Airlines, scripted and learned, playing episodes with them, and measuring their deviations."""

from agents.coordinator_env import CoordinatorEnv, CoordinatorVectorEnv
from agents.episode import Episode, rollout
from agents.learning.choices import CHOICES
from agents.learning.learners import LEARNERS
from agents.learning.policy import Policy, load
from agents.learning.swap_regret import RegretMatching
from agents.learning.trainer import Trainer, train
from agents.learning.training import Training
from agents.lineup import AIRLINES, Lineup, make_airline
from agents.measures.advice_effect import advice_effect
from agents.measures.evaluation import Evaluation, evaluate
from agents.measures.exploitability import Exploitability, exploitability
from agents.reference import reference_results
from agents.scenarios import SCENARIOS, TASKS, Scenario, scenario
from agents.scripted import Compliant, Complies, FirstCome, PushAll, Random, Rational
from agents.search.figures import GainBounds
from agents.search.gains import gain_bounds
from agents.search.hindsight import Hindsight, hindsight
from agents.search.lookahead import Lookahead
from agents.search.nash import nash_gap, nash_gaps
from agents.seats import Airline, Seats, Turn
from agents.settings import Settings
from agents.setup.registration import register_environments as _register_environments
from agents.single import (
    AIRLINE_ENV_ID,
    AirlineEnv,
    AirlineVectorEnv,
    airline_env,
    airline_vector_env,
)

_register_environments()

__all__ = [
    "AIRLINES",
    "AIRLINE_ENV_ID",
    "CHOICES",
    "LEARNERS",
    "SCENARIOS",
    "TASKS",
    "Airline",
    "AirlineEnv",
    "AirlineVectorEnv",
    "Compliant",
    "Complies",
    "CoordinatorEnv",
    "CoordinatorVectorEnv",
    "Episode",
    "Evaluation",
    "Exploitability",
    "FirstCome",
    "GainBounds",
    "Hindsight",
    "Lineup",
    "Lookahead",
    "Policy",
    "PushAll",
    "Random",
    "Rational",
    "RegretMatching",
    "Scenario",
    "Seats",
    "Settings",
    "Trainer",
    "Training",
    "Turn",
    "advice_effect",
    "airline_env",
    "airline_vector_env",
    "evaluate",
    "exploitability",
    "gain_bounds",
    "hindsight",
    "load",
    "make_airline",
    "nash_gap",
    "nash_gaps",
    "reference_results",
    "rollout",
    "scenario",
    "train",
]
