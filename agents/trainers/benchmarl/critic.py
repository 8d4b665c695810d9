"""A centralised critic for airlines that have rewards of their own.

BenchMARL's shared centralised critic gives all agents one value, and its unshared one grows with
the square of their number. This one is a single network that values each airline from its own
observation and the mean of everyone's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from benchmarl.models.common import Model, ModelConfig
from torchrl.modules import MLP


class PooledCritic(Model):
    """Maps observations [..., airline, feature] to values [..., airline, 1]."""

    def __init__(self, num_cells: Sequence[int], **arguments: Any) -> None:
        super().__init__(**arguments)
        if not (self.input_has_agent_dim and self.output_has_agent_dim):
            raise ValueError(
                "PooledCritic needs share_param_critic=False, and a task with no state"
            )
        self.mlp = MLP(
            2 * self.input_leaf_spec.shape[-1],
            self.output_leaf_spec.shape[-1],
            num_cells=list(num_cells),
            activation_class=torch.nn.ReLU,
            device=self.device,
        )

    def _forward(self, tensordict: Any) -> Any:
        own = tensordict.get(self.in_key)
        everyone = own.mean(dim=-2, keepdim=True).expand_as(own)
        return tensordict.set(self.out_key, self.mlp(torch.cat([own, everyone], dim=-1)))


@dataclass
class PooledCriticConfig(ModelConfig):
    """The `critic_model_config` of MAPPO with `share_param_critic=False`.

    Args:
        num_cells: the sizes of the hidden layers.
    """

    num_cells: Sequence[int] = (64, 64)

    @staticmethod
    def associated_class() -> type[PooledCritic]:
        """The model that BenchMARL builds."""
        return PooledCritic
