"""The per-flight network as a policy of Stable-Baselines3."""

import warnings
from typing import Any

from gymnasium.spaces import Discrete

from cvq_env.extras import require

require("stable_baselines3", "sb3")

import torch  # noqa: E402
from stable_baselines3.common.distributions import BernoulliDistribution  # noqa: E402
from stable_baselines3.common.policies import ActorCriticPolicy  # noqa: E402
from stable_baselines3.common.torch_layers import FlattenExtractor  # noqa: E402

from agents.learning.network import HIDDEN  # noqa: E402
from agents.trainers.per_flight import PerFlightCritic, PerFlightNetwork, check_rows  # noqa: E402


class _Pushes(BernoulliDistribution):
    """A coin for each waiting flight. An action is their bits, or if `discrete` their number."""

    def __init__(self, logits: Any, occupied: Any, discrete: bool) -> None:
        super().__init__(logits.shape[-1])
        self.distribution = torch.distributions.Bernoulli(logits=logits, validate_args=False)
        self._occupied, self._discrete = occupied, discrete
        self._places = torch.arange(logits.shape[-1], device=logits.device)

    def log_prob(self, actions: Any) -> Any:
        bits = actions.long().reshape(-1, 1) >> self._places & 1 if self._discrete else actions
        return super().log_prob(bits.float() * self._occupied)

    def sample(self) -> Any:
        return self._action(super().sample())

    def mode(self) -> Any:
        return self._action(self.distribution.logits > 0)

    def _action(self, bits: Any) -> Any:
        return (bits.long() << self._places).sum(-1) if self._discrete else bits.long()


class PerFlightPolicy(ActorCriticPolicy):
    """A policy for `PPO` or `A2C` in which one small network scores every flight.

    The environment must be under `flight_observations`, with observations that are not normalised.
    Actions may be absolute, relative or discrete. Empty slots count in neither the log-probability
    nor the entropy, so no mask is needed.

    In `policy_kwargs`, `net_arch` gives the hidden layers (two of 32 by default), and
    `activation_fn` the activation of the actor's last one. `ortho_init` has no effect: each push
    starts as a fair coin.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from agents.trainers.sb3 import BatchVecEnv
        >>> from cvq_env import batch_env, flight_observations
        >>> env = BatchVecEnv(flight_observations(batch_env(4)), bootstrap=False)
        >>> PPO(PerFlightPolicy, env, n_steps=16).predict(env.reset())[0].shape
        (20, 8)
    """

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        net_arch: Any = None,
        **options: Any,
    ) -> None:
        check_rows(observation_space.shape)
        if (extractor := options.get("features_extractor_class")) not in (None, FlattenExtractor):
            raise ValueError(f"features_extractor_class must be left out, got {extractor!r}")
        sizes = [HIDDEN, HIDDEN] if net_arch is None else net_arch
        super().__init__(observation_space, action_space, lr_schedule, sizes, **options)

    def _build(self, lr_schedule: Any) -> None:
        sizes = self.net_arch
        actor, critic = (
            sizes.get(k, []) if isinstance(sizes, dict) else sizes for k in ("pi", "vf")
        )
        self.actor = PerFlightNetwork(None, actor, self.activation_fn)
        self.critic = PerFlightCritic(critic)
        options = self.optimizer_kwargs
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **options)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Any, Any, Any]:
        """Return actions, values and log-probabilities."""
        if obs[:, 0, 0].frac().any():
            warnings.warn(
                "feature 0 is not 0 or 1, so PerFlightPolicy cannot tell which slots are empty. "
                "If you use VecNormalize, give it norm_obs=False",
                stacklevel=1,
            )
        pushes = self.get_distribution(obs)
        actions = pushes.get_actions(deterministic)
        return actions, self.predict_values(obs), pushes.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Any) -> tuple[Any, Any, Any]:
        """Return values, the log-probabilities of `actions`, and entropies."""
        pushes = self.get_distribution(obs)
        return self.predict_values(obs), pushes.log_prob(actions), pushes.entropy()

    def get_distribution(self, obs: Any) -> Any:
        """Return the distribution of the actions."""
        discrete = isinstance(self.action_space, Discrete)
        return _Pushes(self.actor(obs.float()), obs[..., 0] > 0, discrete)

    def predict_values(self, obs: Any) -> Any:
        """Return the critic's values, [environment, 1]."""
        return self.critic(obs.float())
