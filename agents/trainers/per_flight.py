"""The per-flight network and its critic as torch modules, for any trainer. This loads torch."""

import itertools
from collections.abc import Sequence
from typing import Any

from agents.learning.flight_rows import FlightReader
from agents.learning.network import HIDDEN
from cvq_env.envs.by_flight import has_flight_observations
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.extras import require
from cvq_env.flight_rows import COLUMNS, FEATURES, FIRST_AIRPORT_COLUMN

require("torch", "train")

import torch  # noqa: E402
from torch import nn  # noqa: E402

__all__ = ["PerFlightCritic", "PerFlightNetwork"]

_EMPTY_SLOT = -30.0  # a logit that never pushes, and whose entropy is not NaN


def layers(
    inputs: int,
    outputs: int = 1,
    activation: Any = nn.Tanh,
    hidden: Sequence[int] = (HIDDEN, HIDDEN),
) -> Any:
    """Hidden layers, the last with `activation` and the rest with ReLU, and an output that is 0.

    With a ReLU last, a policy that first learns to push gets only positive output weights, and
    is then slow to learn any hold.
    """
    *inner, last = itertools.starmap(nn.Linear, itertools.pairwise([inputs, *hidden, outputs]))
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    body = [each for linear in inner for each in (linear, nn.ReLU(inplace=True))]
    return nn.Sequential(*body[:-1], activation(), last) if body else nn.Sequential(last)


def check_rows(shape: Sequence[int] | None, mend: str = "wrap the environment in it") -> None:
    """Raise `ValueError` unless `shape` ends as an observation of `flight_observations` does."""
    if shape is None or len(shape) < 2 or shape[-1] != len(COLUMNS):
        raise ValueError(
            f"a per-flight network reads the rows [slots, {len(COLUMNS)}] of flight_observations, "
            f"got the shape {shape and tuple(shape)}: {mend}"
        )


class PerFlightNetwork(nn.Module):
    """From an airline's observations to the logit of pushing each slot's flight.

    One small network scores every waiting flight, from its lateness, class and advice, and from
    the queues and flights at its runway and at the others. At first each push is a fair coin.

    Args:
        env: None, or an environment under `flight_observations`, to read that wrapper's rows. The
            network is then plain torch, which works under `vmap` and on any device. With any other
            environment it reads that one's flat observations, through NumPy. The weights mean the
            same in both cases. Observations must not be normalised.
        hidden: the sizes of the hidden layers.
        activation: of the last hidden layer. The others have ReLU.
    """

    def __init__(
        self,
        env: AnyEnv | None = None,
        hidden: Sequence[int] = (HIDDEN, HIDDEN),
        activation: Any = nn.Tanh,
    ) -> None:
        super().__init__()
        self.read: Any = None
        if env is not None:
            airports = base_of(env).airports
            self.read = None if has_flight_observations(env) else FlightReader(airports)
        self.score = layers(len(FEATURES), 1, activation, hidden)
        # These are always 0 in some worlds. A policy trained there must go on ignoring them.
        for name in ("advice", "advised", "advised_elsewhere", "is_equilibrium", "shock"):
            nn.init.zeros_(self.score[0].weight[:, FEATURES.index(name)])

    def forward(self, observations: Any) -> Any:
        """Return the logits [..., slot] of `observations`. An empty slot's is -30."""
        device = self.score[0].weight.device
        if self.read is None:
            return self._of_rows(torch.as_tensor(observations, device=device))
        observations = torch.as_tensor(observations)
        rows, slots = self.read(observations.detach().cpu().numpy()), self.read.layout.slots
        features, *at = (torch.from_numpy(array).to(device) for array in rows[:3])
        logits = torch.full((len(rows.totals), slots), _EMPTY_SLOT, device=device)
        logits = logits.index_put(at, self.score(features)[:, 0])
        return logits.reshape(*observations.shape[:-1], slots)

    def _of_rows(self, rows: Any) -> Any:
        check_rows(rows.shape)
        occupied = rows[..., 0] > 0
        if (at := _places_of(occupied)) is None:
            return self.score(rows[..., 1:])[..., 0].masked_fill(~occupied, _EMPTY_SLOT)
        scores = self.score(rows.reshape(-1, len(COLUMNS)).index_select(0, at)[:, 1:])[:, 0]
        logits = scores.new_full((occupied.numel(),), _EMPTY_SLOT)
        return logits.index_put((at,), scores).reshape(occupied.shape)


def _places_of(occupied: Any) -> Any:
    """The flat indices of the flights, or None where it is better to score every slot.

    Most slots are empty, so skipping them saves a CPU most of its work.
    """
    if not occupied.is_cpu or torch.compiler.is_compiling():
        return None
    try:
        return occupied.flatten().nonzero()[:, 0]
    except RuntimeError:  # `vmap` refuses a shape that depends on the data.
        return None


class PerFlightCritic(nn.Module):
    """From the rows of `flight_observations` to an airline's value, in plain torch.

    It reads the sums of the airline's flights' features, and the airport's numbers.

    Args:
        hidden: the sizes of the hidden layers.
        pooled: whether it also reads the mean over the airlines, as MAPPO's critic does. The rows
            are then [..., airline, slot, feature].
    """

    def __init__(self, hidden: Sequence[int] = (HIDDEN, HIDDEN), pooled: bool = False) -> None:
        super().__init__()
        self.pooled = pooled
        self.value = layers(len(COLUMNS) * (2 if pooled else 1), 1, nn.ReLU, hidden)

    def forward(self, rows: Any) -> Any:
        """Return the values [..., 1] of `rows` [..., slot, feature]."""
        rows = torch.as_tensor(rows, device=self.value[0].weight.device)
        check_rows(rows.shape)
        # The last slot is the likeliest to be empty, and so to describe the whole airport.
        own, airport = (
            rows.sum(-2)[..., :FIRST_AIRPORT_COLUMN],
            rows[..., -1, FIRST_AIRPORT_COLUMN:],
        )
        totals = torch.cat([own / 2, airport], -1)
        if self.pooled:
            totals = torch.cat([totals, totals.mean(-2, keepdim=True).expand_as(totals)], -1)
        return self.value(totals)
