"""PPO on rows of waiting flights. Importing this loads torch.

A library's PPO stores and scores a whole observation for each step, so most of its time goes on
empty slots and idle airlines. Here only the waiting flights are scored.

A flight's advantage has two parts. What its choice earned in that epoch is exact: the reward is
worked out again with that one choice reversed. What it earned later is estimated by GAE, and is the
same for all the flights of the decision. Neither part rewards agreeing with the advice.

A flight is pushed if its score, with logistic noise, beats a bar. The bar is 0, except that under
allowances a flight must also beat its airline's other flights for a place (see `ranking`).
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn.functional import logsigmoid

from agents.learning.choices import rewards_of
from agents.learning.flight_rows import FEATURES
from agents.learning.network import FLIGHT_WEIGHTS
from agents.learning.optimising import adam_memory, one_thread
from agents.learning.ranking import contests, highest
from agents.learning.training_env import TrainingEnv
from agents.seats import Seats
from agents.trainers.per_flight import PerFlightNetwork, layers
from cvq_env.costs import constants_of
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.support.archive import Arrays

_LEARNING_RATE, _ENTROPY = 7e-3, 0.05  # at the start; both fall linearly to 0
# Entropy has no gradient where a choice is all but certain. Without this penalty on larger logits,
# the first lesson, that pushing beats holding at random, can end all learning.
_MOST_LOGIT, _CERTAINTY = 5.0, 0.002
_LAMBDA, _CLIP, _MINIBATCHES = 0.6, 0.2, 8
_MOST_ADVANTAGE = 8.0  # in standard deviations
# The critic gives this epoch's reward and the later return, in this multiple of a reward's unit.
_VALUE_UNIT = 5.0


class _Experience(NamedTuple):
    """What one policy's seats met in an epoch, or in a round. A decision is a seat's epoch."""

    features: np.ndarray  # [flight, feature]
    decisions: np.ndarray  # each flight's
    signs: np.ndarray  # 1 for a flight that was pushed, -1 for one that was held
    bars: np.ndarray  # what its score had to beat
    logits: np.ndarray  # of pushing it: its score, less the bar
    gains: np.ndarray  # the reward, less what it would have been with this choice reversed
    totals: np.ndarray  # [decision, feature]
    rewards: np.ndarray  # [decision]


class PerFlightLearner:
    """An actor and a critic for each policy."""

    network: Any = PerFlightNetwork

    def __init__(self, env: TrainingEnv) -> None:
        self._env = env
        self._seats = [np.flatnonzero(env.members == member) for member in range(env.policies)]
        self._unit = EPOCH_MINUTES * constants_of(env.world.cost_model).medium
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(env.seed_of(env.rounds))
            self.actors = [self.network(env.batch) for _ in self._seats]
            self._critics = [layers(len(FEATURES), 2, torch.nn.ReLU) for _ in self._seats]
        self._optimisers = [
            torch.optim.Adam([*actor.parameters(), *critic.parameters()], fused=True)
            for actor, critic in zip(self.actors, self._critics, strict=True)
        ]

    def practise(self, round_number: int) -> dict[str, float]:
        """Play one round, and update every policy on it."""
        rng = np.random.default_rng(self._env.seed_of(round_number))
        with one_thread():
            for member, played in enumerate(self._collect(round_number, rng)):
                if len(played.features):
                    self._update(member, played, 1 - round_number / self._env.rounds, rng)
        return {}

    def _collect(self, round_number: int, rng: np.random.Generator) -> list[_Experience]:
        env = self._env
        played: list[list[_Experience]] = [[] for _ in self._seats]
        for epoch, seats in enumerate(env.epochs(round_number)):
            scores, decided = np.full(seats.shape, -np.inf), []
            for actor, own in zip(self.actors, self._seats, strict=True):
                rows = actor.read(seats.observations.take(own, axis=1))
                with torch.no_grad():
                    logits = actor.score(torch.from_numpy(rows.features)).numpy()[:, 0]
                airports, positions = np.divmod(rows.decisions, len(own))
                at = airports, own[positions], rows.slots
                scores[at] = logits - rng.logistic(size=len(logits))
                decided.append((rows, logits, at))
            used = 1 + max(at[2].max(initial=0) for *_, at in decided)
            actions, bars, reversals = _choices(seats, scores, used)
            joint = env.joint(actions)
            otherwise = rewards_of(seats, reversals, joint) / self._unit
            rewards = env.step(joint) / self._unit
            for epochs, own, (rows, logits, at) in zip(played, self._seats, decided, strict=True):
                decisions = rows.decisions + epoch * len(rows.totals)
                bar, gains = bars[at], rewards[at[:2]] - otherwise[at]
                flights = [
                    rows.features,
                    decisions,
                    2.0 * actions[at] - 1,
                    bar,
                    logits - bar,
                    gains,
                ]
                if seats.airports.enforced:  # With no allowance there was no choice to learn from.
                    flights = [column[np.isfinite(bar)] for column in flights]
                epochs.append(_Experience._make([*flights, rows.totals, rewards[:, own].ravel()]))
        return [_Experience(*map(np.concatenate, zip(*epochs, strict=True))) for epochs in played]

    def _estimates(self, critic: Any, played: _Experience) -> tuple[np.ndarray, ...]:
        """Each decision's advantage in later epochs, its whole advantage, and the critic's targets.

        The horizon is the episode's end: nothing is expected after it.
        """
        epochs, discount = self._env.world.epochs, float(self._env.training.discount or 0)
        with torch.no_grad():
            values = _VALUE_UNIT * critic(torch.from_numpy(played.totals)).numpy()
        now, later = values.T.reshape(2, epochs, -1)
        rewards, returns = played.rewards.reshape(now.shape), np.zeros(now.shape)
        later[-1] = 0
        later *= discount > 0
        for epoch in reversed(range(1, epochs)):
            expected, sampled = now[epoch] + later[epoch], rewards[epoch] + returns[epoch]
            returns[epoch - 1] = discount * (expected + _LAMBDA * (sampled - expected))
        targets = np.stack([rewards, returns], axis=-1).reshape(-1, 2) / _VALUE_UNIT
        return (returns - later).ravel(), (rewards + returns - now - later).ravel(), targets

    def _update(
        self, member: int, played: _Experience, remaining: float, rng: np.random.Generator
    ) -> None:
        """One pass over the flights, and over half of the decisions, which is enough to value."""
        actor, critic = self.actors[member].score, self._critics[member]
        later, whole, targets = self._estimates(critic, played)
        later, spread = later[played.decisions], whole[played.decisions].std() or 1.0
        advantages = np.stack([later - later.mean(), played.gains]) / spread
        advantages = advantages.clip(-_MOST_ADVANTAGE, _MOST_ADVANTAGE)
        choices = played.signs, played.bars, played.logits
        by_flight = _shuffled(rng, 1, played.features, *choices, *advantages)
        by_decision = _shuffled(rng, 2, played.totals, targets)
        optimiser = self._optimisers[member]
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * remaining
        for flights, (totals, target) in zip(by_flight, by_decision, strict=True):
            features, signs, bars, logits, future, gains = flights
            scores = signs * (actor(features)[:, 0] - bars)
            chosen = logsigmoid(scores)  # the log-probability of the choice that was made
            probability, ratio = chosen.exp(), (chosen - logsigmoid(signs * logits)).exp()
            clipped = torch.minimum(ratio * future, ratio.clamp(1 - _CLIP, 1 + _CLIP) * future)
            entropy = scores * (1 - probability) - chosen
            certainty = (scores.abs() - _MOST_LOGIT).relu().square()
            exploring = _ENTROPY * entropy - _CERTAINTY * certainty
            objective = clipped + probability * gains + remaining * exploring
            error = (critic(totals) - target).square().sum() / max(1, len(totals))
            optimiser.zero_grad()
            (error - objective.sum() / max(1, len(objective))).backward()
            optimiser.step()

    @property
    def memory(self) -> Arrays:
        """Views of the weights and of Adam's state."""
        return {
            name: array
            for member, optimiser in enumerate(self._optimisers)
            for index, weight in enumerate(optimiser.param_groups[0]["params"])
            for name, array in adam_memory(f"{member}.{index}", weight, optimiser).items()
        }

    def policy_arrays(self) -> Arrays:
        """The actors' weights."""
        by_weight = zip(*(actor.parameters() for actor in self.actors), strict=True)
        return {
            name: np.stack([weight.detach().numpy() for weight in weights])
            for name, weights in zip(FLIGHT_WEIGHTS, by_weight, strict=True)
        }


def _choices(seats: Seats, scores: np.ndarray, used: int) -> tuple[np.ndarray, ...]:
    """The actions for noisy `scores`, each slot's bar, and the actions with one choice reversed.

    The last is [airport, seat, reversed slot, slot], for the first `used` slots.
    """
    bars, slots = np.zeros(seats.shape, np.float32), seats.world.slots
    if not seats.airports.enforced:
        return (actions := scores > 0), bars, actions[:, :, None] ^ np.eye(used, slots, dtype=bool)
    at, reversals = np.nonzero(seats.occupied), np.zeros((*seats.shape[:2], used, slots), bool)
    bars[at], reversals[at] = contests(scores[at[:2]], seats.allowances[at[:2]], at[2])
    return highest(scores, seats.allowances), bars, reversals


def _shuffled(rng: np.random.Generator, thinning: int, *columns: np.ndarray) -> list[Any]:
    """Minibatches of tensors, from one in every `thinning` of the columns' rows."""
    order = rng.permutation(len(columns[0]))[::thinning]
    tensors = (torch.from_numpy(column.take(order, axis=0)).float() for column in columns)
    return list(zip(*(each.tensor_split(_MINIBATCHES) for each in tensors), strict=True))
