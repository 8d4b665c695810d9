"""The one loop that plays a batch of episodes. Measures and searches reduce its steps."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from agents.lineup import Lineup
from agents.measures.counts import counts_of
from agents.seats import Advising
from cvq_env.airports import Airports
from cvq_env.dynamics import Outcome
from cvq_env.envs.relative import actions_for
from cvq_env.envs.unwrapping import AnyBatch


@dataclass(frozen=True, eq=False)
class Step:
    """An epoch that is decided and about to be played. Read it before asking for the next.

    Attributes:
        airports: as the epoch opens, with its advice.
        joint: the pushes that the airlines ask for, [airport, airline, slot].
        advising_seconds: how long the loop's `adviser` took.
    """

    airports: Airports
    joint: np.ndarray
    advising_seconds: float

    @functools.cached_property
    def outcome(self) -> Outcome:
        """What the epoch costs, and who deviates."""
        return self.airports.preview(self.joint)

    @functools.cached_property
    def pushes(self) -> np.ndarray:
        """`joint`, less the requests that are refused."""
        return self.airports.granted(self.joint)

    @property
    def rewards(self) -> np.ndarray:
        """The rewards, [airport, airline]."""
        return np.where(self.outcome.deviated, self.airports.state.shocks, 0.0) - self.outcome.cost

    def counts(self, agents: Sequence[int] | slice = slice(None)) -> dict[str, np.ndarray]:
        """The counts behind the rates, each [airport], for the decisions of `agents`."""
        state = self.airports.state
        return counts_of(state.loads, state.advice, self.outcome._asdict(), agents)


def check_one_epoch(airports: Airports, played: int) -> None:
    """Raise `ValueError` unless `airports` stand where `played` steps of one epoch lead."""
    if airports.epoch != played:
        raise ValueError(
            f"a wrapper of env skips, repeats or restarts epochs: after {played} step(s) it is at "
            f"epoch {airports.epoch}, so the figures would miss some. Leave that wrapper out, and "
            "let the airline repeat its action instead"
        )


def steps(
    airports: Airports,
    decide: Callable[[Airports], np.ndarray],
    adviser: Advising | None = None,
    advance: Callable[[np.ndarray], object] | None = None,
) -> Iterator[Step]:
    """Play `airports` from their first epoch to the end, and yield each epoch's `Step`.

    Args:
        airports: just reset, or branches of such.
        decide: gives the joint action, as `Lineup.actions` does.
        adviser: called as each epoch opens, for airports that have no coordinator of their own.
        advance: plays a joint action; by default `airports.step`.
    """
    for epoch in range(airports.world.epochs):
        check_one_epoch(airports, epoch)
        start = time.perf_counter()
        if adviser is not None:
            adviser(airports)
        seconds = time.perf_counter() - start
        step = Step(airports, decide(airports).astype(bool), seconds)
        yield step
        (advance or airports.step)(step.joint)


def batch_steps(env: AnyBatch, lineup: Lineup, seed: int) -> Iterator[Step]:
    """Reset a batch, and yield the steps of one episode at each airport, through its wrappers."""
    env.reset(seed=seed)
    airports = env.unwrapped.airports
    yield from steps(airports, lineup.actions, advance=lambda j: env.step(actions_for(env, j)))
    lineup.observe()
