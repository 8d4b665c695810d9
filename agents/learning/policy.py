"""A trained airline: its file, what it fits, and how it plays with NumPy alone."""

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.learning import network, situations
from agents.learning.choices import CHOICES, PUSH_ALL, Menu
from agents.learning.features import ACTIONS, inputs_of
from agents.seats import Seats
from cvq_env.archive import Arrays, read_archive, write_archive
from cvq_env.costs import PRESETS
from cvq_env.validation import one_of, whole
from cvq_env.world import World

LEARNERS = ("ppo", "swap-regret", "trust")
SHIPPED_NAME = "learned"
SHIPPED_PATH = Path(__file__).with_name("learned.npz")
TABLE_SHAPES = {
    "swap-regret": (math.prod(situations.BY_GAIN), len(CHOICES)),
    "trust": (math.prod(situations.BY_ADVICE), PUSH_ALL + 1),
}
_SITUATIONS = {"swap-regret": situations.by_gain, "trust": situations.by_advice}


@dataclass(frozen=True, eq=False)
class Policy:
    """An `Airline`. The first axis of each array is the owner, or has one entry for everyone."""

    learner: str
    actions: str
    cost_model: str
    runways: int
    slots: int  # as trained; a policy with the menu plays with any number
    owners: tuple[str, ...]  # the agents that each have weights of their own, if any do
    arrays: Arrays = field(repr=False)
    training: Mapping[str, Any] = field(repr=False)  # `Training.to_dict()`
    curve: tuple[Mapping[str, float], ...] = field(repr=False)  # a row for each round of training

    def __post_init__(self) -> None:
        one_of("learner", self.learner, LEARNERS)
        one_of("actions", self.actions, ACTIONS)
        one_of("cost_model", self.cost_model, PRESETS)
        whole("runways", self.runways, least=1)
        whole("slots", self.slots, least=1)
        if self.learner == "ppo":
            shapes = network.weight_shapes(*self._input_sizes)
        else:
            shapes = {"table": TABLE_SHAPES[self.learner]}
        for name, shape in shapes.items():
            array, expected = self.arrays[name], (len(self.owners) or 1, *shape)
            if array.shape != expected or array.dtype.kind != "f" or not np.isfinite(array).all():
                raise ValueError(f"its array {name!r} must be finite numbers of shape {expected}")

    @property
    def _input_sizes(self) -> tuple[int, int]:
        return self.arrays["shared"].shape[1], self.arrays["item"].shape[1]

    def check(self, world: World, agents: list[str]) -> None:
        """Raise `ValueError` unless the policy can play these agents in this world."""
        if world.cost_model != PRESETS[self.cost_model]:
            names = [repr(name) for name, model in PRESETS.items() if model == world.cost_model]
            raise _misfit(f"under cost model {self.cost_model!r}", [*names, "a custom one"][0])
        if len(world.service_rates) != self.runways:
            raise _misfit(f"with {self.runways} runway(s)", len(world.service_rates))
        if self.actions == "slots" and world.slots != self.slots:
            raise _misfit(f"on the bits of {self.slots} slots", world.slots)
        if self.owners and (strangers := [name for name in agents if name not in self.owners]):
            raise ValueError(
                f"the policy has separate weights for {', '.join(self.owners)}, and none for "
                f"{strangers[0]!r}: give that agent another airline, or train a shared policy"
            )

    def of(self, owner: str) -> "Policy":
        """One owner's weights, as a policy that any agent can play."""
        index = self.owners.index(one_of("owner", owner, self.owners)) if self.owners else 0
        arrays = {name: array[[index]] for name, array in self.arrays.items()}
        return dataclasses.replace(self, owners=(), arrays=arrays)

    def act(self, seats: Seats) -> np.ndarray:
        """A network takes its likeliest action. A table draws from its row, fixed by the seed."""
        self.check(seats.world, seats.agents)
        if not (occupied := seats.occupied).any():
            return occupied
        members = [self.owners.index(agent) if self.owners else 0 for agent in seats.agents]
        if self.learner != "ppo":
            menu, rows = Menu(seats), _SITUATIONS[self.learner](seats)
            return menu.take(menu.draw(self.arrays["table"][members, rows]))
        inputs = inputs_of(seats, self.actions)
        if (sizes := (inputs.shared.shape[-1], inputs.items.shape[-1])) != self._input_sizes:
            raise _misfit(f"on {self._input_sizes} shared and per-item features", sizes)
        logits = np.empty(inputs.allowed.shape)
        for member in set(members):
            own = np.equal(members, member)
            weights = {name: array[member] for name, array in self.arrays.items()}
            seen = inputs.shared[:, own], inputs.items[:, own]
            logits[:, own] = network.scores(weights, *seen, tanh=np.tanh)
        logits[~inputs.allowed] = -np.inf
        return inputs.to_action(logits.argmax(axis=-1) if self.actions == "menu" else logits > 0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.npz` that `load` reads."""
        write_archive(path, "policy", {name: getattr(self, name) for name in _HEADER}, self.arrays)


_HEADER = [each.name for each in dataclasses.fields(Policy) if each.name != "arrays"]


def _misfit(trained: str, found: object) -> ValueError:
    return ValueError(
        f"the policy was trained {trained}, but this environment has {found}: "
        "match the environment to it, or train a policy here with cvq train"
    )


def load(path: str | os.PathLike[str] = SHIPPED_NAME) -> Policy:
    """The policy in a file that `cvq train` wrote, or by the name "learned", the shipped one."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a policy's .npz file, got {path!r}")
    source = SHIPPED_PATH if path == SHIPPED_NAME else Path(path).expanduser()
    header, arrays = read_archive(source, "policy")
    try:
        fields = {name: header[name] for name in _HEADER}
        fields |= {name: tuple(header[name]) for name in ("owners", "curve")}
        return Policy(**fields, arrays=arrays)
    except KeyError as error:
        raise ValueError(f"the policy {path} is damaged: it lacks {error}") from error
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"the policy {path} is damaged: {error}") from error
