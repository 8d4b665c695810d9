"""The scenarios as BenchMARL tasks, experiments on them, and trained policies as airlines."""

from cvq_env.extras import require

require("benchmarl", "benchmarl")

from agents.trainers.benchmarl.airline import BenchmarlAirline  # noqa: E402
from agents.trainers.benchmarl.critic import PooledCriticConfig  # noqa: E402
from agents.trainers.benchmarl.experiments import ResumeCallback, make_experiment  # noqa: E402
from agents.trainers.benchmarl.per_flight import PerFlightConfig  # noqa: E402
from agents.trainers.benchmarl.task import ScenarioTask, benchmarl_task  # noqa: E402

__all__ = [
    "BenchmarlAirline",
    "PerFlightConfig",
    "PooledCriticConfig",
    "ResumeCallback",
    "ScenarioTask",
    "benchmarl_task",
    "make_experiment",
]
