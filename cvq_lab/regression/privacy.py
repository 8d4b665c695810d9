"""Whether an airline can learn another's advice or shock: change them, and see who notices."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cvq_env.airports import Airports, within
from cvq_env.dynamics import ADVISED
from cvq_env.envs.unwrapping import PettingZooEnv
from cvq_env.traces import Difference, Trace, capture, differences
from cvq_env.traces.playing import ByAgent, simulator_of
from cvq_lab.regression.failures import CheckFailed
from cvq_lab.regression.trials import SEEDS, EnvOrMaker, checked_seeds, fresh, mixed_play

Hook = Callable[[Airports], None]
_GIVEN_TO_AIRLINES = ("observation", "reset_info", "info", "reward", "terminated", "truncated")


def _change_shock(airline: int, adviser: Hook | None, airports: Airports) -> None:
    """Both sign and size change, before the advice: the coordinator must not know it either."""
    shocks = airports.state.shocks[:, airline]
    shocks[:] = -np.copysign(np.abs(shocks) + airports.layout.shock_scale, shocks)
    if adviser is not None:
        adviser(airports)


def _change_advice(airline: int, adviser: Hook | None, airports: Airports) -> None:
    if adviser is not None:
        adviser(airports)
    if airports.state.advice[0] & ADVISED:
        airports.state.recommended[:, airline] ^= airports.occupied()[:, airline]


_CHANGES = {"shock": _change_shock, "advice": _change_advice}


def _interpose(airports: Airports, change: Callable[[Hook | None, Airports], None]) -> None:
    """Call `change` in the adviser's place as each epoch opens, before anything is observed."""

    def around(method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        adviser = airports.adviser
        airports.adviser = functools.partial(change, adviser)
        try:
            return method(*arguments, **keywords)
        finally:
            airports.adviser = adviser

    for name in ("reset", "step"):
        setattr(airports, name, functools.partial(around, getattr(airports, name)))


def _keep_pushes(airports: Airports, airline: int) -> None:
    """Make the airline's reversed advice let the same flights go as its true advice would.

    Enforced advice decides how many leave, and the others may notice that.
    """
    step = airports.step

    def stepping(actions: np.ndarray) -> Any:
        if airports.enforced:
            advice, occupied = (
                airports.state.recommended[0, airline],
                airports.occupied()[0, airline],
            )
            actions = actions.copy()
            actions[0, airline] = within(actions[0, airline] & occupied, (advice ^ occupied).sum())
            advice |= actions[0, airline]
        return step(actions)

    vars(airports)["step"] = stepping


def _noticed(original: Trace, twin: Trace, changed: str | None) -> Difference | None:
    """The first difference in what any airline but `changed` was given."""
    for each in differences(original, twin, tolerance=0):
        if each.kind in _GIVEN_TO_AIRLINES and each.airline != changed:
            return each
    return None


def _check_seed(env: EnvOrMaker, seed: int) -> None:
    __tracebackhide__ = True
    made = fresh(env)
    choose, actions = mixed_play(made, seed), []

    def remembering(observations: ByAgent, infos: ByAgent) -> ByAgent:
        actions.append(choose(observations, infos))
        return actions[-1]

    def again(twin: PettingZooEnv) -> Trace:
        waiting = iter(actions)
        return capture(twin, lambda observations, infos: next(waiting, actions[-1]), seed)

    original = capture(made, remembering, seed)
    if found := _noticed(original, again(fresh(env)), None):
        raise CheckFailed(
            f"with seed {seed}, a leak cannot be told from noise: two equal runs differ at "
            f"{found.described()}"
        )
    for index, agent in enumerate(simulator_of(made).world.airlines):
        for secret, change in _CHANGES.items():
            twin = fresh(env)
            _interpose(simulator_of(twin).airports, functools.partial(change, index))
            if secret == "advice":
                _keep_pushes(simulator_of(twin).airports, index)
            if found := _noticed(original, again(twin), agent):
                raise CheckFailed(
                    f"with seed {seed}, the {secret} of {agent} leaks: changing it alone shows "
                    f"at {found.described()}"
                )


def check_privacy(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """No airline's observation, info or reward depends on another's advice or shock.

    Each episode is played again with the same actions, once with each airline's shocks changed
    and once with its advice reversed. All the others must be given exactly what they were before.

    `env` and `seeds` are as for `check_env`.
    """
    __tracebackhide__ = True
    for seed in checked_seeds(seeds):
        _check_seed(env, seed)
