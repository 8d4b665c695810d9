"""`coordinate`: an environment whose airlines are advised. The spaces do not change."""

from collections.abc import Callable
from typing import Any

from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

from coordinators.adviser import Adviser
from coordinators.mechanisms import Coordinator
from coordinators.plan import Plan
from cvq_env import Game
from cvq_env.airports import Airports
from cvq_env.shocks import Sigma
from cvq_env.unwrapping import base_of
from cvq_env.validation import whole


class _Advising:
    """Lends the adviser to the airports during its own calls, so the inner environment stays bare.

    Advice is then in place before any observation is made, whatever wrappers lie between.
    """

    def __init__(self, env: Any, adviser: Adviser) -> None:
        self.env, self.adviser = env, adviser
        self._airports: Airports = env.unwrapped.airports

    @property
    def solve_seconds(self) -> float:
        """How long the current epoch's advice took."""
        return self.adviser.seconds

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Start an episode, with advice in its first observations."""
        return self._advised(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        """Decide an epoch, and advise on the next."""
        return self._advised(self.env.step, actions)

    def _advised(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        self._airports.adviser = self.adviser
        try:
            return method(*arguments, **keywords)
        finally:
            self._airports.adviser = None


class _AdvisingOne(_Advising):
    @property
    def plan(self) -> Plan:
        """The published plan from which the current advice was drawn."""
        return self.adviser.plan(self._airports, 0)


class Coordinated(_AdvisingOne, BaseParallelWrapper):  # type: ignore[misc]
    """A parallel environment with a coordinator."""


class CoordinatedAEC(_AdvisingOne, BaseWrapper):  # type: ignore[misc]
    """An AEC environment with a coordinator."""


class CoordinatedBatch(_Advising):
    """A batch of airports, each with a coordinator."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env, name)

    def plan(self, airport: int) -> Plan:
        """The published plan from which an airport's current advice was drawn."""
        last = self._airports.size - 1
        return self.adviser.plan(self._airports, whole("airport", airport, most=last))


def coordinate(
    env: Any,
    mechanism: str | Callable[[Game], Any] = "rr-ccce",
    alpha: float | str = 0.9,
    sigma: Sigma = None,
    *,
    time_limit: float = 240.0,
    fallback: str = "fcfs",
    method: str = "auto",
) -> Any:
    """Wrap a parallel, AEC or batched environment so that its airlines get private advice.

    `mechanism` is a name, or your own function from a `Game` to a `Plan` or to the ids to push.
    `sigma` is the coordinator's belief, by default the environment's true value. The other
    arguments are `solve`'s.
    """
    base = base_of(env)
    layer = env
    while layer is not None:
        if isinstance(layer, _Advising):
            raise ValueError("env already has a coordinator: wrap the bare environment instead")
        layer = vars(layer).get("env")
    if sigma is None:
        sigma = dict(zip(base.world.airlines, base.world.shocks, strict=True))
    name = "rr-ccce" if callable(mechanism) else mechanism
    coordinator = Coordinator(name, alpha, sigma, time_limit, fallback, method)
    adviser = Adviser(mechanism if callable(mechanism) else coordinator, base.world)
    if isinstance(env, ParallelEnv):
        return Coordinated(env, adviser)
    return (
        CoordinatedAEC(env, adviser) if isinstance(env, AECEnv) else CoordinatedBatch(env, adviser)
    )
