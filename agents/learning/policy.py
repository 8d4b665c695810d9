"""A trained airline: its file, what it fits, and how it plays with NumPy alone."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.learning.features import POLICY_ACTIONS
from agents.learning.forms import Form, misfit
from agents.learning.learners import LEARNER_TABLE
from agents.reference import NAME as REFERENCE
from agents.reference import PREFIX, reference_path
from agents.seats import Seats
from agents.setup.parts import checked_costs, cost_model_of, costs_label
from cvq_env.costs import PRESETS, CostModel
from cvq_env.own_parts.importing import is_reference
from cvq_env.support.archive import Arrays, read_archive, write_archive
from cvq_env.support.validation import one_of, whole
from cvq_env.world import World

SHIPPED_NAME = "learned"
SHIPPED_PATH = Path(__file__).with_name("learned.npz")
COST_FUNCTION = "a function"


@dataclass(frozen=True, eq=False)
class Policy:
    """A trained `Airline`, from `train` or `load`.

    Args:
        learner: a name from `LEARNERS`.
        actions: "menu" or "slots", as in `Training`.
        cost_model: the preset that it was trained under, or "a function" for a user's own.
        runways: how many it was trained with. A per-flight policy plays with any number.
        slots: how many it was trained with. A per-flight or menu policy plays with any number.
        owners: the agents that each have weights of their own, if any do.
        arrays: the weights. The first axis of each is the owner, or has one entry for everyone.
        training: `Training.to_dict()`.
        curve: a row for each round of training.
        costs: the constants in which its costs differed from the preset.
    """

    learner: str
    actions: str
    cost_model: str
    runways: int
    slots: int
    owners: tuple[str, ...]
    arrays: Arrays = field(repr=False)
    training: Mapping[str, Any] = field(repr=False)
    curve: tuple[Mapping[str, float], ...] = field(repr=False)
    costs: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        one_of("learner", self.learner, LEARNER_TABLE)
        one_of("actions", self.actions, POLICY_ACTIONS)
        one_of("cost_model", self.cost_model, (*PRESETS, COST_FUNCTION))
        object.__setattr__(self, "costs", checked_costs(self.costs))
        whole("runways", self.runways, least=1)
        whole("slots", self.slots, least=1)
        for name, shape in self._form.shapes(self).items():
            array, expected = self.arrays[name], (len(self.owners) or 1, *shape)
            if array.shape != expected or array.dtype.kind != "f" or not np.isfinite(array).all():
                raise ValueError(f"its array {name!r} must be finite numbers of shape {expected}")

    @property
    def _form(self) -> Form:
        return LEARNER_TABLE[self.learner].form

    @functools.cached_property
    def _trained_under(self) -> object:
        """Its `CostModel`, or None for a function. One function cannot be told from another."""
        return cost_model_of(self.cost_model, self.costs) if self.cost_model in PRESETS else None

    def check(self, world: World, agents: list[str]) -> None:
        """Raise `ValueError` unless the policy can play `agents` in `world`."""
        model = world.cost_model if isinstance(world.cost_model, CostModel) else None
        if model != self._trained_under:
            label = COST_FUNCTION if model is None else costs_label(model, None)
            found = repr(label) if label in PRESETS else f"a custom one, {label}"
            raise misfit(f"under cost model {costs_label(self.cost_model, self.costs)!r}", found)
        self._form.check(self, world)
        if self.owners and (strangers := [name for name in agents if name not in self.owners]):
            raise ValueError(
                f"the policy has separate weights for {', '.join(self.owners)}, and none for "
                f"{strangers[0]!r}: give that agent another airline, or train a shared policy"
            )

    def of(self, owner: str) -> "Policy":
        """Return the weights of `owner`, as a policy that any agent can play."""
        index = self.owners.index(one_of("owner", owner, self.owners)) if self.owners else 0
        arrays = {name: array[[index]] for name, array in self.arrays.items()}
        return dataclasses.replace(self, owners=(), arrays=arrays)

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot].

        A network takes its likeliest action. A table draws from its row, fixed by the seed.
        """
        self.check(seats.world, seats.agents)
        if not (occupied := seats.occupied).any():
            return occupied
        members = [self.owners.index(agent) if self.owners else 0 for agent in seats.agents]
        return self._form.act(self, seats, np.array(members))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.npz` that `load` reads to `path`."""
        write_archive(path, "policy", {name: getattr(self, name) for name in _HEADER}, self.arrays)


_HEADER = [each.name for each in dataclasses.fields(Policy) if each.name != "arrays"]


def is_shipped(name: object) -> bool:
    """Whether `name` stands for a policy that comes with the package."""
    if not isinstance(name, str) or is_reference(name):  # A user's module may be "reference".
        return False
    return name in (SHIPPED_NAME, REFERENCE) or name.startswith(PREFIX)


def policy_path(path: str | os.PathLike[str]) -> Path:
    """The file that `load(path)` reads."""
    if not is_shipped(path):
        return Path(path).expanduser()
    return SHIPPED_PATH if path == SHIPPED_NAME else reference_path(str(path))


def load(path: str | os.PathLike[str] = SHIPPED_NAME) -> Policy:
    """Read a trained airline. Nothing in the file is unpickled, and nothing it names is imported.

    Args:
        path: a file that `cvq train` or `Policy.save` wrote, or a shipped one's name: "learned",
            or a task's, such as "reference:taxiway-v1".

    Returns:
        The `Policy`.

    Example:
        >>> load("learned").learner
        'ppo'
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a policy's .npz file, got {path!r}")
    header, arrays = read_archive(policy_path(path), "policy")
    try:
        header.setdefault("costs", None)
        fields = {name: header[name] for name in _HEADER}
        fields |= {name: tuple(header[name]) for name in ("owners", "curve")}
        return Policy(**fields, arrays=arrays)
    except KeyError as error:
        raise ValueError(f"the policy {path} is damaged: it lacks {error}") from error
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"the policy {path} is damaged: {error}") from error
