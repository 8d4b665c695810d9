"""What to train, where and for how long, as plain data."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from agents.learning.learners import FAR_SIGHTED_LEARNERS, LEARNER_TABLE, LearnerKind
from agents.search.work import is_compiled
from agents.settings import Settings
from agents.setup.parts import lineup_of
from coordinators.wrapper import adviser_of
from cvq_env import CostModel
from cvq_env.envs.unwrapping import base_of
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.support.validation import number, one_of, whole

ALL, BY_SHARE = "all", "by-share"
_STEPS_UNDER_A_COST_FUNCTION = 10_000


def has_cost_function(settings: Settings) -> bool:
    """Whether the costs are a user's function, for which every joint action must be listed."""
    return not isinstance(settings.loaded_costs, CostModel)


def advises_slowly(settings: Settings) -> bool:
    """Whether the settings play game by game, a hundred times slower than in a compiled batch."""
    # The traffic and the outlook make no difference, so no file is read and nothing is fitted.
    names = "cost_model", "costs", "coordinator", "alpha", "method", "time_limit"
    kept: dict[str, Any] = {name: getattr(settings, name) for name in names}
    env = Settings(**kept, trigger=None if settings.trigger is None else 1).make_env()
    return not is_compiled(adviser_of(env), base_of(env).world)


def _usual_steps(settings: Settings, kind: LearnerKind, agents: str | None, shared: object) -> int:
    several = agents is not None and (agents.strip() == ALL or "," in agents)
    together = kind.steps_by_share if shared == BY_SHARE else kind.steps_together
    steps = together if several and together else kind.steps
    steps //= kind.busy_divisor if settings.traffic == "busy" else 1
    if has_cost_function(settings):
        cut, slow = _STEPS_UNDER_A_COST_FUNCTION, "a cost function"
    elif kind.steps_if_slow and advises_slowly(settings):
        cut, slow = kind.steps_if_slow, f"the advice of {settings.coordinator_name}"
    else:
        return steps
    warnings.warn(
        f"the training is cut from {steps:,} steps to {cut:,}, because {slow} is worked out game "
        "by game. It may not converge: set steps for more",
        stacklevel=4,
    )
    return cut


def seated(settings: Settings, agents: Sequence[str], airline: Any) -> dict[str, Any]:
    """The settings' line-up with `airline` in the agents' seats. Anyone left over complies.

    `airline` may be a line-up of those agents, as a dict or as text such as "UA=push-all,rational".
    """
    own = lineup_among(airline)
    if strangers := [name for name in own if name not in (*agents, EVERYONE_ELSE)]:
        raise ValueError(
            f"the line-up names {strangers[0]!r}, but the seats to fill are {', '.join(agents)}"
        )
    filled = dict.fromkeys(agents, own.pop(EVERYONE_ELSE)) if EVERYONE_ELSE in own else {}
    return {EVERYONE_ELSE: "compliant"} | settings.lineup() | filled | own


def lineup_among(airline: Any) -> dict[str, Any]:
    """`airline` by agent. Text is a line-up if it has "=", unless a file has that name."""
    is_text = isinstance(airline, str)
    if is_text and ("=" not in airline or os.path.isfile(os.path.expanduser(airline))):
        return {EVERYONE_ELSE: airline}
    return lineup_of(airline)


@dataclass(frozen=True)
class Training:
    """What to train, where and for how long. None leaves a field to its default.

    Args:
        settings: the world and the coordinator. The agents that do not learn play its `airlines`.
        learner: a name from `LEARNERS`.
        agents: who learns: "UA", "UA,DL" or "all"; by default the first agent.
        shared: True gives several learners one policy, and False gives each its own. With
            "by-share", those with the same share of the flights have one. That is the default for
            "per-flight" among unequal `airline_shares`, where one policy for all does not
            converge. Elsewhere the default is True.
        discount: 0 is myopic. By default 1 for "per-flight" and 0.99 for "ppo". The table learners
            take only 0.
        steps: how much to practise. A step is one learner's epoch at one airport. The default is
            cut, with a warning, where games are solved one by one.
        actions: "menu" picks among `CHOICES`, and "slots" sets each bit. "ppo" can do either, and
            "per-flight" only sets bits.
        seed: the same seed gives the same policy.
    """

    settings: Settings = field(default_factory=lambda: Settings(airlines="compliant"))
    learner: str = "ppo"
    agents: str | None = None
    shared: bool | str | None = None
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
        if self.shared is None:
            unequal = kind.steps_by_share and len(set(self.settings.airline_shares or ())) > 1
            vars(self).update(shared=BY_SHARE if unequal else True)
        elif isinstance(self.shared, str) and not (kind.steps_by_share and self.shared == BY_SHARE):
            allowed = f"True, False or {BY_SHARE!r}" if kind.steps_by_share else "True or False"
            raise ValueError(f"shared must be {allowed} for {self.learner}, got {self.shared!r}")
        if (steps := self.steps) is None:
            steps = _usual_steps(self.settings, kind, self.agents, self.shared)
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
