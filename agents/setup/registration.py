"""Every id that importing `agents` registers with Gymnasium and PettingZoo.

The bare world, `cvq/cvq-v0`, needs no airlines or coordinator, so `cvq_env` registers it itself.
"""

from typing import Any

import gymnasium
import pettingzoo
from pettingzoo import ParallelEnv

from agents.scenarios import SCENARIOS, scenario
from agents.single import AIRLINE_ENV_ID
from cvq_env import PushbackAEC
from cvq_env.support.validation import whole


def scenario_env(
    name: str, render_mode: str | None = None, max_cycles: int | None = None
) -> ParallelEnv:
    """Return a scenario's training world with its coordinator. The caller plays every airline.

    Args:
        name: a name from `SCENARIOS`.
        render_mode: as for `parallel_env`.
        max_cycles: PettingZoo's name for `epochs`, if an episode should have another length.
    """
    settings = scenario(name).settings
    if max_cycles is not None:
        settings = settings.replace(epochs=whole("max_cycles", max_cycles, least=1))
    return settings.make_env(render_mode)


def scenario_aec_env(
    name: str, render_mode: str | None = None, max_cycles: int | None = None
) -> PushbackAEC:
    """Return the AEC form of `scenario_env(name, render_mode, max_cycles)`."""
    return PushbackAEC(scenario_env(name, render_mode, max_cycles))


def register_environments() -> None:
    """Register one airline, the coordinator, and each scenario as `cvq/NAME`."""
    # Minari stores these paths with a data set, so they are public ones.
    airline: dict[str, Any] = {
        "entry_point": "agents.single:airline_env",
        "vector_entry_point": "agents.single:airline_vector_env",
    }
    coordinator: dict[str, Any] = {
        "entry_point": "agents:CoordinatorEnv",
        "vector_entry_point": "agents:CoordinatorVectorEnv",
    }
    gymnasium.register(AIRLINE_ENV_ID, **airline)
    gymnasium.register("cvq/Coordinator-v0", **coordinator)
    gymnasium.register("cvq/Coordinator-v1", **coordinator, kwargs={"multi_discrete": True})
    for name in SCENARIOS:
        gymnasium.register(f"cvq/{name}", **airline, kwargs={"scenario": name})
        if hasattr(pettingzoo, "register"):  # PettingZoo 1.26 has no registry.
            pettingzoo.register("parallel", f"cvq/{name}", scenario_env, kwargs={"name": name})
            pettingzoo.register("aec", f"cvq/{name}", scenario_aec_env, kwargs={"name": name})
