"""The policy's network in the form that Stable-Baselines3 trains. Importing this loads torch."""

import math
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from agents.learning import network

_CRITIC_WIDTH = 64
_FORBIDDEN = -1e4  # a logit; minus infinity would make the entropy NaN


class _Networks(nn.Module):
    """An observation is the shared features, the items' features and the allowed flags, flat."""

    def __init__(self, shared: int, items: int, item: int) -> None:
        super().__init__()
        self._sizes, self._items = [shared, items * item, items], items
        self.latent_dim_pi, self.latent_dim_vf = items, _CRITIC_WIDTH
        self.weights = nn.ParameterDict()
        for name, shape in network.weight_shapes(shared, item).items():
            # With a zero output, every choice starts equally likely.
            spread = 1 / math.sqrt(shape[0]) if len(shape) == 2 else 0.0
            self.weights[name] = nn.Parameter(spread * torch.randn(shape))
        self.critic = nn.Sequential(
            nn.Linear(sum(self._sizes), _CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH),
            nn.ReLU(),
        )

    def forward(self, observations: Any) -> tuple[Any, Any]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Any) -> Any:
        shared, items, allowed = observations.split(self._sizes, dim=-1)
        # Most items are repeated choices or empty slots, and scoring them would be wasted.
        at = allowed.nonzero(as_tuple=True)
        scored = items.unflatten(-1, (self._items, -1))[at][:, None]
        logits = network.scores(self.weights, shared[at[0]], scored, tanh=torch.tanh)
        return torch.full_like(allowed, _FORBIDDEN).index_put(at, logits[:, 0])

    def forward_critic(self, observations: Any) -> Any:
        return self.critic(observations)


class ItemPolicy(ActorCriticPolicy):
    """The logits are `network.scores`, with no layer after them."""

    def __init__(self, *arguments: Any, sizes: tuple[int, int, int], **keywords: Any) -> None:
        self._sizes = sizes
        super().__init__(*arguments, **keywords, ortho_init=False)
        self.action_net = nn.Identity()
        nn.init.zeros_(self.value_net.weight)
        nn.init.zeros_(self.value_net.bias)
        self.optimizer = torch.optim.Adam(self.parameters(), eps=1e-8, fused=True)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Networks(*self._sizes)
