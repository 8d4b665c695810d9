"""The forms that a stored policy takes: the arrays that each has, what it fits, and how it acts."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agents.learning import network
from agents.learning.choices import Menu
from agents.learning.features import inputs_of
from agents.learning.flight_rows import FlightReader
from agents.learning.ranking import highest
from agents.seats import Seats
from cvq_env.support.archive import Arrays
from cvq_env.world import World

Shapes = Mapping[str, tuple[int, ...]]


class Trained(Protocol):
    """What a form reads of a `Policy`."""

    @property
    def actions(self) -> str: ...
    @property
    def runways(self) -> int: ...
    @property
    def slots(self) -> int: ...
    @property
    def arrays(self) -> Arrays: ...


class Form(Protocol):
    """How the policies of a learner are stored and played, with NumPy alone."""

    def shapes(self, policy: Trained) -> Shapes:
        """The shape of each array, without its first axis, which is the owner."""

    def check(self, policy: Trained, world: World) -> None:
        """Raise `misfit` unless the policy can play in a world of this size."""

    def act(self, policy: Trained, seats: Seats, members: np.ndarray) -> np.ndarray:
        """Return the actions [airport, seat, slot]. `members` has each seat's owner."""


def misfit(trained: str, found: object) -> ValueError:
    """The error for a policy that was `trained` one way, in an environment that has `found`."""
    return ValueError(
        f"the policy was trained {trained}, but this environment has {found}: "
        "match the environment to it, or train a policy here with cvq train"
    )


def _by_member(policy: Trained, members: np.ndarray) -> Iterator[tuple[np.ndarray, Arrays]]:
    """For each owner, which entries of `members` are its own, and its weights."""
    for member in np.unique(members):
        yield members == member, {name: array[member] for name, array in policy.arrays.items()}


def _check_size(policy: Trained, world: World) -> None:
    if len(world.service_rates) != policy.runways:
        raise misfit(f"with {policy.runways} runway(s)", len(world.service_rates))
    if policy.actions == "slots" and world.slots != policy.slots:
        raise misfit(f"on the bits of {policy.slots} slots", world.slots)


@dataclass(frozen=True)
class Table:
    """Probabilities [situation, choice]. A seat draws from its row, fixed by the seed."""

    shape: tuple[int, int]
    situation: Callable[[Seats], np.ndarray]  # each seat's row, [airport, seat]

    check = staticmethod(_check_size)

    def shapes(self, policy: Trained) -> Shapes:
        return {"table": self.shape}

    def act(self, policy: Trained, seats: Seats, members: np.ndarray) -> np.ndarray:
        menu, rows = Menu(seats), self.situation(seats)
        return menu.take(menu.draw(policy.arrays["table"][members, rows]))


class ItemNetwork:
    """A network that scores each choice of the menu, or each slot, and takes the likeliest."""

    check = staticmethod(_check_size)

    def shapes(self, policy: Trained) -> Shapes:
        return network.weight_shapes(*self._input_sizes(policy))

    def act(self, policy: Trained, seats: Seats, members: np.ndarray) -> np.ndarray:
        inputs, expected = inputs_of(seats, policy.actions), self._input_sizes(policy)
        if (sizes := (inputs.shared.shape[-1], inputs.items.shape[-1])) != expected:
            raise misfit(f"on {expected} shared and per-item features", sizes)
        logits = np.empty(inputs.allowed.shape)
        for own, weights in _by_member(policy, members):
            seen = inputs.shared[:, own], inputs.items[:, own]
            logits[:, own] = network.scores(weights, *seen, tanh=np.tanh)
        logits[~inputs.allowed] = -np.inf
        return inputs.to_action(logits.argmax(axis=-1) if policy.actions == "menu" else logits > 0)

    def _input_sizes(self, policy: Trained) -> tuple[int, int]:
        return policy.arrays["shared"].shape[1], policy.arrays["item"].shape[1]


class FlightNetwork:
    """A network that scores each waiting flight, and pushes those above 0, highest first."""

    def shapes(self, policy: Trained) -> Shapes:
        return network.FLIGHT_WEIGHTS

    def check(self, policy: Trained, world: World) -> None:
        """A flight's row means the same with any runways and slots."""

    def act(self, policy: Trained, seats: Seats, members: np.ndarray) -> np.ndarray:
        rows = FlightReader(seats.airports)(seats.observations)
        by_flight, scores = np.zeros(len(rows.slots)), np.full(seats.shape, -np.inf)
        for own, weights in _by_member(policy, members[rows.decisions % len(members)]):
            by_flight[own] = network.flight_scores(weights, rows.features[own])
        scores[seats.occupied] = by_flight
        return highest(scores, seats.allowances) if seats.airports.enforced else scores > 0
