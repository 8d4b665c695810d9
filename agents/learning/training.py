"""What to train, where and for how long, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from agents.learning.learners import FAR_SIGHTED_LEARNERS, LEARNER_TABLE, PER_FLIGHT
from agents.settings import NO_COORDINATOR, Settings
from coordinators.mechanisms import is_built_in
from cvq_env import CostModel
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.support.validation import number, one_of, whole

ALL = "all"
_STEPS_IF_SLOW, _STEPS_UNDER_A_COST_FUNCTION = 150_000, 10_000


def has_cost_function(settings: Settings) -> bool:
    """Whether the costs are a user's function, for which every joint action must be listed."""
    return not isinstance(settings.loaded_costs, CostModel)


def advises_slowly(settings: Settings) -> bool:
    """Whether the settings play game by game, a hundred times slower than in a compiled batch."""
    return (
        (settings.coordinator == "full-ccce" and settings.method != "compiled")
        or not (is_built_in(settings.coordinator) or settings.coordinator == NO_COORDINATOR)
        or settings.alpha == "auto"
        or settings.method == "dense"
        or has_cost_function(settings)
    )


def _usual_steps(settings: Settings, learner: str, agents: str | None) -> int:
    kind = LEARNER_TABLE[learner]
    if has_cost_function(settings):
        return _STEPS_UNDER_A_COST_FUNCTION
    if advises_slowly(settings) and learner != PER_FLIGHT:  # which is meant to converge anywhere
        return _STEPS_IF_SLOW
    several = agents is not None and (agents.strip() == ALL or "," in agents)
    steps = kind.steps_together if several and kind.steps_together else kind.steps
    # A single epoch has no later costs to estimate, and is learned sooner.
    return steps // 3 if learner == PER_FLIGHT and settings.traffic == "busy" else steps


def seated(settings: Settings, agents: Sequence[str], airline: Any) -> dict[str, Any]:
    """The settings' line-up with `airline` in the agents' seats. Anyone left over complies."""
    return {EVERYONE_ELSE: "compliant"} | settings.lineup() | dict.fromkeys(agents, airline)


@dataclass(frozen=True)
class Training:
    """What to train, where and for how long. None leaves a field to its default.

    Args:
        settings: the world and the coordinator. The agents that do not learn play its `airlines`.
        learner: a name from `LEARNERS`.
        agents: who learns: "UA", "UA,DL" or "all"; by default the first agent.
        shared: whether several learners have one policy between them.
        discount: 0 is myopic. By default 1 for "per-flight" and 0.99 for "ppo". The table learners
            take only 0.
        steps: how much to practise. A step is one learner's epoch at one airport.
        actions: "menu" picks among `CHOICES`, and "slots" sets each bit. "ppo" can do either, and
            "per-flight" only sets bits.
        seed: the same seed gives the same policy.
    """

    settings: Settings = field(default_factory=lambda: Settings(airlines="compliant"))
    learner: str = "ppo"
    agents: str | None = None
    shared: bool = True
    discount: float | None = None
    steps: int | None = None
    actions: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.settings, Settings):
            raise ValueError(f"settings must be an agents.Settings, got {self.settings!r}")
        if not isinstance(self.agents, str | None):
            raise ValueError(f"agents must be text such as 'UA,DL' or 'all', got {self.agents!r}")
        kind = LEARNER_TABLE[one_of("learner", self.learner, LEARNER_TABLE)]
        actions = kind.actions[0] if self.actions is None else self.actions
        one_of(f"actions for {self.learner}", actions, kind.actions)
        discount = number("discount", kind.discount if self.discount is None else self.discount)
        if not (0 <= discount < 1 or discount == kind.discount):
            most = "at most" if kind.discount == 1 else "below"
            raise ValueError(f"discount must be at least 0 and {most} 1, got {discount!r}")
        if discount and not kind.discount:
            raise ValueError(
                f"{self.learner} is a myopic learner: discount must be 0, got {discount!r}. "
                f"Only {' or '.join(FAR_SIGHTED_LEARNERS)} looks ahead"
            )
        if (steps := self.steps) is None:
            steps = _usual_steps(self.settings, self.learner, self.agents)
        vars(self).update(discount=discount, actions=actions, steps=whole("steps", steps, least=1))
        vars(self).update(seed=whole("seed", self.seed))

    def learners(self, airlines: tuple[str, ...]) -> list[str]:
        """The learning agents, in the order of the world's `airlines`."""
        if self.agents is None:
            return [airlines[0]]
        named = [one_of("agent", name.strip(), (*airlines, ALL)) for name in self.agents.split(",")]
        return [airline for airline in airlines if airline in named or ALL in named]

    def to_dict(self) -> dict[str, Any]:
        """All the fields, ready for JSON."""
        return vars(self) | {"settings": self.settings.to_dict()}

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Training":
        """Return the training whose `to_dict` gave `values`."""
        return Training(**{**values, "settings": Settings.from_dict(values["settings"])})
