"""What to train, where and for how long, as plain data."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from agents.learning.features import ACTIONS
from agents.learning.policy import LEARNERS
from agents.settings import Settings
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.validation import number, one_of, whole

ALL = "all"
FAR_SIGHTED = 0.99
_STEPS = {"ppo": 1_000_000, "swap-regret": 300_000, "trust": 300_000}
_STEPS_IF_SLOW = 150_000


def advises_slowly(settings: Settings) -> bool:
    """Whether the coordinator solves game by game, a hundred times slower than in a batch."""
    return settings.coordinator == "full-ccce" or settings.alpha == "auto"


def seated(settings: Settings, agents: Sequence[str], airline: Any) -> dict[str, Any]:
    """The settings' line-up with `airline` in the agents' seats. Anyone left over complies."""
    return {EVERYONE_ELSE: "compliant"} | settings.lineup() | dict.fromkeys(agents, airline)


@dataclass(frozen=True)
class Training:
    """The agents that do not learn play `settings.airlines`.

    A step is one learner's epoch at one airport. None leaves a field to its default.
    """

    settings: Settings = field(default_factory=lambda: Settings(airlines="compliant"))
    learner: str = "ppo"
    agents: str | None = None  # "UA", "UA,DL" or "all"; by default the first
    shared: bool = True  # whether several learners have one policy between them
    discount: float | None = None  # 0.99 for ppo; the table learners are myopic
    steps: int | None = None
    actions: str = "menu"
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.settings, Settings):
            raise ValueError(f"settings must be an agents.Settings, got {self.settings!r}")
        if not isinstance(self.agents, str | None):
            raise ValueError(f"agents must be text such as 'UA,DL' or 'all', got {self.agents!r}")
        ppo = one_of("learner", self.learner, LEARNERS) == "ppo"
        one_of(f"actions for {self.learner}", self.actions, ACTIONS if ppo else ["menu"])
        discount = number("discount", FAR_SIGHTED * ppo if self.discount is None else self.discount)
        if not 0 <= discount < 1:
            raise ValueError(f"discount must be at least 0 and below 1, got {discount!r}")
        if discount and not ppo:
            raise ValueError(
                f"{self.learner} is a myopic learner: discount must be 0, got {discount!r}. "
                "Only ppo looks ahead"
            )
        usual = _STEPS_IF_SLOW if advises_slowly(self.settings) else _STEPS[self.learner]
        steps = whole("steps", usual if self.steps is None else self.steps, least=1)
        checked = {"discount": discount, "steps": steps, "seed": whole("seed", self.seed)}
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def learners(self, airlines: tuple[str, ...]) -> list[str]:
        """The learning agents, in the order of the world's `airlines`."""
        if self.agents is None:
            return [airlines[0]]
        named = [one_of("agent", name.strip(), (*airlines, ALL)) for name in self.agents.split(",")]
        return [airline for airline in airlines if airline in named or ALL in named]

    def to_dict(self) -> dict[str, Any]:
        """All the fields, ready for JSON."""
        return dataclasses.asdict(self) | {"settings": self.settings.to_dict()}

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Training":
        """The inverse of `to_dict`."""
        return Training(**{**values, "settings": Settings.from_dict(values["settings"])})
