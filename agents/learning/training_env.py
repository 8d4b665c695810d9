"""Where learners practise: a batch of airports, played one round of whole episodes at a time."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from agents.learning.learners import LEARNER_TABLE
from agents.learning.training import BY_SHARE, Training, seated
from agents.lineup import Lineup
from agents.measures.counts import counts_of, rates_of, share
from agents.seats import Seats
from cvq_env import batch_env

# Training uses only seeds from here up, so every smaller seed is unseen.
FIRST_TRAINING_SEED = 2**63
_LEAST_STEPS = 1024  # for one policy in one round


def _members(training: Training, shares: np.ndarray) -> np.ndarray:
    """Number each learner's policy, given the learners' `shares` of the flights."""
    if training.shared == BY_SHARE:
        return np.unique(-shares.round(9), return_inverse=True)[1]
    return np.zeros(len(shares), int) if training.shared else np.arange(len(shares))


class TrainingEnv:
    """A round depends only on the training's seed and its number, which makes resuming exact."""

    def __init__(self, training: Training) -> None:
        self.training, settings = training, training.settings
        self.world = world = settings.world
        self.agents = training.learners(world.airlines)
        self.indices = [world.airlines.index(agent) for agent in self.agents]
        self.members = _members(training, np.take(world.traffic.shares, self.indices))
        self.policies = int(self.members.max()) + 1
        self.owners = tuple(self.agents) if self.policies > 1 else ()

        assert training.steps is not None
        kind = LEARNER_TABLE[training.learner]
        steps = training.steps
        if training.shared == BY_SHARE:  # Its further steps make more rounds, not larger ones.
            steps = min(steps, kind.steps_together or steps)
        wanted = steps / kind.rounds / self.policies
        wanted = min(max(wanted, _LEAST_STEPS), kind.most_round_steps)
        per_airport = world.epochs * len(self.agents)
        self.airports = max(2, round(wanted * self.policies / per_airport))
        self.round_steps = self.airports * per_airport
        self.rounds = math.ceil(training.steps / self.round_steps)

        # The horizon is a time limit, so a learner is shown the epoch that would have come next.
        # Poisson traffic with no `minutes` then adds a minute of flights to the last real epoch.
        bare = batch_env(self.airports, threads=1, **settings.env_arguments())
        bare.airports.overtime = 1
        self.batch = settings.advise(bare)
        if taken := [agent for agent in self.agents if agent in settings.lineup()]:
            raise ValueError(f"{taken[0]!r} is a learner, so it cannot also be among the others")
        self._lineup = Lineup(self.batch, seated(settings, self.agents, "compliant"))
        self._totals: Counter[str] = Counter()
        self._by_learner = np.zeros((3, len(self.agents)))  # returns, deviations and decisions

    def seed_of(self, round_number: int) -> int:
        """The seed of a round's episodes."""
        sequence = np.random.SeedSequence([self.training.seed, round_number])
        return FIRST_TRAINING_SEED | int(sequence.generate_state(1, np.uint64)[0])

    def epochs(self, round_number: int) -> Iterator[Seats]:
        """Start a round, and yield the learners' seats in each epoch. Call `step` after each."""
        self.batch.reset(seed=self.seed_of(round_number))
        self._totals = Counter()
        self._by_learner[:] = 0
        for _ in range(self.world.epochs):
            yield self.seats()
        self._lineup.observe()

    def seats(self) -> Seats:
        """What the learners know now."""
        return Seats(self.batch.unwrapped.airports, self.indices)

    def joint(self, actions: np.ndarray) -> np.ndarray:
        """The learners' actions, with the others' beside them."""
        joint = self._lineup.actions()
        joint[:, self.indices] = actions
        return joint

    def step(self, joint: np.ndarray) -> np.ndarray:
        """Decide the epoch. Returns the learners' rewards, [airport, seat]."""
        state = self.batch.unwrapped.airports.state
        opening = state.loads.copy(), state.advice.copy()
        _, rewards, _, _, infos = self.batch.step(joint)
        counts = counts_of(*opening, infos, self.indices)
        self._totals.update(
            {name: each.sum() for name, each in counts.items()},
            reward=rewards[:, self.indices].mean(),
            system_cost=infos["system_cost"].mean(),
        )
        own = rewards, infos["deviated"], opening[0] > 0
        self._by_learner += [each.mean(axis=0)[self.indices] for each in own]
        return rewards[:, self.indices]

    def figures(self) -> dict[str, float]:
        """The round's row of the learning curve. The learners were exploring.

        Several learners also get columns of their own, such as "return:UA" and "deviation_rate:UA".
        """
        totals, rates = self._totals, rates_of(self._totals)
        del rates["any_deviation_rate"]
        if self.training.settings.trigger is None:
            del rates["punishment_rate"]
        if not self.training.settings.enforce:
            del rates["refusal_rate"]
        row = {"return": float(totals["reward"]), "system_cost": float(totals["system_cost"])}
        row |= rates
        if len(self.agents) > 1:
            by_learner = zip(self.agents, *self._by_learner.tolist(), strict=True)
            for agent, earned, deviations, decisions in by_learner:
                row[f"return:{agent}"] = earned
                row[f"deviation_rate:{agent}"] = share(deviations, decisions)
        return row
