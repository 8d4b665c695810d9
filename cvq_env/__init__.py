"""The world: flights, costs, the game of one epoch, schedules and the environments."""

import functools

import pettingzoo

from cvq_env.costs import CostModel
from cvq_env.discrete import action_bits, action_number, discrete_actions
from cvq_env.envs.aec import PushbackAEC, env
from cvq_env.envs.batch import BatchEnv, batch_env
from cvq_env.envs.by_flight import flight_observations
from cvq_env.envs.parallel import PushbackEnv, parallel_env, with_max_cycles
from cvq_env.envs.relative import relative_actions
from cvq_env.epoch import Epoch
from cvq_env.extras import MissingExtra
from cvq_env.flights import Flight
from cvq_env.game import Game
from cvq_env.observation import View
from cvq_env.schedules import Schedule, demo_schedule, read_days, read_schedule, write_schedule
from cvq_env.traffic import BusyEpoch, PoissonTraffic, SchedulePool, busy_epoch

__version__ = "0.3.0"
ENV_ID = "cvq/cvq-v0"

if hasattr(pettingzoo, "register"):  # PettingZoo 1.26 has no registry.
    pettingzoo.register("parallel", ENV_ID, functools.partial(with_max_cycles, parallel_env))
    pettingzoo.register("aec", ENV_ID, functools.partial(with_max_cycles, env))

__all__ = [
    "ENV_ID",
    "BatchEnv",
    "BusyEpoch",
    "CostModel",
    "Epoch",
    "Flight",
    "Game",
    "MissingExtra",
    "PoissonTraffic",
    "PushbackAEC",
    "PushbackEnv",
    "Schedule",
    "SchedulePool",
    "View",
    "action_bits",
    "action_number",
    "batch_env",
    "busy_epoch",
    "demo_schedule",
    "discrete_actions",
    "env",
    "flight_observations",
    "parallel_env",
    "read_days",
    "read_schedule",
    "relative_actions",
    "write_schedule",
]
