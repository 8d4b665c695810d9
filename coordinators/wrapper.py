"""`coordinate`: an environment whose airlines are advised. The spaces do not change."""

from collections.abc import Callable, Mapping
from typing import Any, TypedDict, Unpack, overload

from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

from coordinators.adviser import Adviser
from coordinators.mechanisms import Coordinator
from coordinators.outlook import Outlook
from coordinators.own import OwnAdviser, OwnCoordinator, is_own
from coordinators.plan import Plan
from coordinators.ration import Ration
from coordinators.trigger import Trigger, TriggerAdviser
from cvq_env.envs.batch import BatchReset, BatchStep, BatchWrapper
from cvq_env.envs.parallel import ParallelReset, ParallelStep, PushbackEnv
from cvq_env.envs.unwrapping import AnyBatch, AnyEnv, base_of, layers_of
from cvq_env.own_parts.importing import is_reference
from cvq_env.shocks import Sigma
from cvq_env.support.validation import truth, whole


class _Options(TypedDict, total=False):
    time_limit: float
    fallback: str
    method: str
    outlook: Outlook | None
    trigger: Trigger | None
    enforce: bool


class _Advising:
    """Lends the adviser to the airports during its own calls, so the inner environment stays bare.

    Advice is then in place before any observation is made, whatever wrappers lie between.
    """

    def __init__(self, env: AnyEnv, adviser: Adviser) -> None:
        self.env: Any = env
        self.adviser = adviser
        self._airports = base_of(env).airports

    @property
    def solve_seconds(self) -> float:
        """How long the current epoch's advice took."""
        return self.adviser.seconds

    def _advised(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        self._airports.adviser = self.adviser
        try:
            return method(*arguments, **keywords)
        finally:
            self._airports.adviser = None


class _AdvisingOne(_Advising):
    @property
    def unwrapped(self) -> PushbackEnv:
        """The bare environment."""
        return self.env.unwrapped

    @property
    def plan(self) -> Plan:
        """The published plan from which the current advice was drawn."""
        return self.adviser.plan(self._airports, 0)


class Coordinated(_AdvisingOne, BaseParallelWrapper):  # type: ignore[misc]
    """A parallel environment with a coordinator."""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> ParallelReset:
        """Start an episode, with advice in its first observations."""
        return self._advised(self.env.reset, seed=seed, options=options)

    def step(self, actions: Mapping[str, Any]) -> ParallelStep:
        """Decide an epoch, and advise on the next."""
        return self._advised(self.env.step, actions)


class CoordinatedAEC(_AdvisingOne, BaseWrapper):  # type: ignore[misc]
    """An AEC environment with a coordinator."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode, with advice in its first observations."""
        self._advised(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> None:
        """Take the selected airline's action. After the last one, advise on the next epoch."""
        self._advised(self.env.step, actions)


class CoordinatedBatch(_Advising, BatchWrapper):
    """A batch of airports, each with a coordinator."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> BatchReset:
        """Start every airport's episode, with advice in the first observations."""
        return self._advised(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> BatchStep:
        """Decide an epoch everywhere, and advise on the next."""
        return self._advised(self.env.step, actions)

    def plan(self, airport: int) -> Plan:
        """The published plan from which an airport's current advice was drawn."""
        last = self._airports.size - 1
        return self.adviser.plan(self._airports, whole("airport", airport, most=last))


def adviser_of(env: AnyEnv) -> Adviser | None:
    """Return the adviser that `coordinate` put on `env`, under whatever wrappers, or None."""
    return next((each.adviser for each in layers_of(env) if isinstance(each, _Advising)), None)


# Our own classes come first, for type checkers that do not read PettingZoo's unmarked types.
@overload
def coordinate(
    env: PushbackEnv,
    mechanism: str | Ration | OwnCoordinator = ...,
    alpha: float | str = ...,
    sigma: Sigma = ...,
    **options: Unpack[_Options],
) -> Coordinated: ...
@overload
def coordinate(
    env: AnyBatch,
    mechanism: str | Ration | OwnCoordinator = ...,
    alpha: float | str = ...,
    sigma: Sigma = ...,
    **options: Unpack[_Options],
) -> CoordinatedBatch: ...
@overload
def coordinate(
    env: AECEnv,
    mechanism: str | Ration | OwnCoordinator = ...,
    alpha: float | str = ...,
    sigma: Sigma = ...,
    **options: Unpack[_Options],
) -> CoordinatedAEC: ...
@overload
def coordinate(
    env: ParallelEnv,
    mechanism: str | Ration | OwnCoordinator = ...,
    alpha: float | str = ...,
    sigma: Sigma = ...,
    **options: Unpack[_Options],
) -> Coordinated: ...
def coordinate(
    env: AnyEnv,
    mechanism: str | Ration | OwnCoordinator = "rr-ccce",
    alpha: float | str = 0.9,
    sigma: Sigma = None,
    *,
    time_limit: float = 240.0,
    fallback: str = "fcfs",
    method: str = "auto",
    outlook: Outlook | None = None,
    trigger: Trigger | None = None,
    enforce: bool = False,
) -> Coordinated | CoordinatedAEC | CoordinatedBatch:
    """Wrap an environment so that its airlines get private advice.

    Args:
        env: a parallel, AEC or batched environment that has no coordinator yet.
        mechanism: a name from `MECHANISMS`, "ration", a `Ration`, or your own: a function from a
            `Game` to a `Plan` or to the ids of the flights to push, an object with `advise(public)`
            that takes a `PublicState`, a class that makes either, or the `module:name` of one.
        alpha: the probability with which each airline must prefer to comply, or "auto".
        sigma: the shocks that the coordinator believes in; by default the environment's own.
        time_limit: seconds for one plan, after which the advice is `fcfs`'s.
        fallback: "fcfs" or "max-confidence", for an epoch with no equilibrium. See `solve`.
        method: the solver to use. See `solve`.
        outlook: from `fit_outlook`, for far-sighted advice. None is myopic.
        trigger: a `Trigger`, to punish deviations from a built-in mechanism's advice.
        enforce: whether an airline may push only as many flights as it is advised to, over all
            runways. It chooses which. If it asks for more, the earliest go, and its info counts
            the rest as "refused". Costs, shocks and deviations are of the flights that left.

    Returns:
        An environment of the same form and spaces, whose observations hold the advice. Its `plan`
        is the published plan of the current epoch.

    Example:
        >>> from cvq_env import parallel_env
        >>> env = coordinate(parallel_env(), "rr-ccce")
        >>> observations, infos = env.reset(seed=0)
        >>> env.unwrapped.unpack(observations["airline_0"]).has_recommendation
        True
    """
    base = base_of(env)
    if mechanism is Ration:
        raise ValueError("mechanism must be a Ration, such as Ration(), got the class itself")
    own = is_reference(mechanism) or is_own(mechanism)
    if adviser_of(env) is not None:
        raise ValueError("env already has a coordinator: wrap the bare environment instead")
    if own and outlook is not None:
        raise ValueError(
            "outlook applies to the built-in mechanisms. In your own coordinator, plan on "
            "outlook.apply(game), and give that game to Plan.of, which publishes its outlook"
        )
    if not isinstance(trigger, Trigger | None):
        raise ValueError(f"trigger must be a Trigger, such as Trigger(epochs=6), got {trigger!r}")
    if own and trigger is not None:
        raise ValueError("trigger applies to the built-in mechanisms, not to your own coordinator")
    if sigma is None:
        sigma = dict(zip(base.world.airlines, base.world.shocks, strict=True))
    name: Any = "rr-ccce" if own else mechanism
    coordinator = Coordinator(name, alpha, sigma, time_limit, fallback, method, outlook)
    if own:
        adviser: Adviser = OwnAdviser(mechanism, base.world)
    elif trigger is None:
        adviser = Adviser(coordinator, base.world)
    else:
        adviser = TriggerAdviser(coordinator, trigger, base.world)
    adviser.enforce = truth("enforce", enforce)
    if isinstance(env, ParallelEnv):
        return Coordinated(env, adviser)
    return (
        CoordinatedAEC(env, adviser) if isinstance(env, AECEnv) else CoordinatedBatch(env, adviser)
    )
