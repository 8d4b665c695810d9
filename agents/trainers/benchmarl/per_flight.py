"""The per-flight network as a BenchMARL model, for the policy and for the critic.

BenchMARL's algorithms take one discrete action from each agent, here a subset of the first slots.
A subset's logit is the sum of its flights' logits, which makes the flights independent coins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from benchmarl.models.common import Model, ModelConfig

from agents.learning.network import HIDDEN
from agents.trainers.per_flight import PerFlightCritic, PerFlightNetwork, check_rows
from agents.trainers.torchrl import LATER
from cvq_env.discrete import action_bits


class PerFlight(Model):
    """Maps rows [..., airline, slot, feature] to a number for each subset, or to values."""

    def __init__(self, num_cells: Sequence[int], **arguments: Any) -> None:
        super().__init__(**arguments)
        check_rows(self.input_leaf_spec.shape[1:], "give benchmarl_task flights=True")
        # One centralised network can value every airline, because it is told whose rows it reads.
        copies = range(1 if self.share_params or self.centralised else self.n_agents)
        valued = self.is_critic or self.out_key[-1] == "action_value"
        self.critics = torch.nn.ModuleList(
            PerFlightCritic(num_cells, self.centralised) for _ in copies if valued
        )
        self.actors = torch.nn.ModuleList(
            PerFlightNetwork(None, num_cells) for _ in copies if not self.is_critic
        )
        self.to(self.device)
        subsets = self.output_leaf_spec.shape[-1]
        members = action_bits(np.arange(subsets), subsets.bit_length() - 1)
        self._members = torch.tensor(members.T, dtype=torch.float32)  # [slot, subset]

    def _forward(self, tensordict: Any) -> Any:
        rows = tensordict.get(self.in_key)
        output: Any = _by_airline(self.critics, rows) if self.critics else 0
        if self.actors:
            logits, slots = _by_airline(self.actors, rows), len(self._members)
            output = output + logits[..., :slots] @ self._members.to(logits)
            # The same network decides the later flights, which would otherwise wait for a slot.
            tensordict.set(LATER, logits[..., slots:] > 0)
        return tensordict.set(
            self.out_key, output if self.output_has_agent_dim else output.mean(-2)
        )


def _by_airline(networks: Any, rows: Any) -> Any:
    """Apply the one network to every airline's rows, or each airline's own network to its own."""
    if len(networks) == 1:
        return networks[0](rows)
    return torch.stack([own(seen) for own, seen in zip(networks, rows.unbind(-3), strict=True)], -2)


@dataclass
class PerFlightConfig(ModelConfig):
    """A `model_config` in which one small network scores every flight. It serves as the critic too.

    The task must be a `benchmarl_task(..., flights=True)`. Flights beyond its discrete slots take
    the network's likelier choice. With MAPPO, set `share_param_critic=False`, so that each airline
    gets a value of its own. `Recipe.per_flight()` has the settings with which it learns.

    Args:
        num_cells: the sizes of the hidden layers.
    """

    num_cells: Sequence[int] = (HIDDEN, HIDDEN)

    @staticmethod
    def associated_class() -> type[PerFlight]:
        """The model that BenchMARL builds."""
        return PerFlight
