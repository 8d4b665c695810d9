"""Playing a batch of episodes, and keeping a record of every epoch, decision and flight."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.learning.choices import outlooks_of
from agents.lineup import Lineup
from agents.measures.counts import counts_of, queue_minutes
from agents.seats import Seats
from cvq_env.airports import Airports
from cvq_env.dynamics import Outcome
from cvq_env.envs.relative import actions_for
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.incentives import best_deviations

Table = dict[str, np.ndarray]
"""Columns of equal length."""


def _epoch_rows(airports: Airports, outcome: Outcome) -> Table:
    state, timetable = airports.state, airports.timetable
    pushed = outcome.pushed.sum(axis=1)
    return {
        "episode": np.arange(airports.size),
        "system_cost": outcome.system_cost,
        **counts_of(state.loads, state.advice, outcome._asdict()),
        "queue": state.queues.mean(axis=1),
        "gate_minutes": EPOCH_MINUTES * (state.counts - pushed),
        "queue_minutes": queue_minutes(state.queues, outcome.runway_pushes, airports.rates),
        "pushed": pushed,
        "released": state.released.copy(),
        "scheduled": timetable.lengths[timetable.source],
    }


def _decision_rows(airports: Airports, seats: Seats, joint: np.ndarray, outcome: Outcome) -> Table:
    """Each airline is compared with its own complying, while the others act as they did.

    The gain is what it was paid. The regret also counts the published outlook, as `rational` does.
    """
    advised, shocks = seats.default, seats.shocks
    rewards = outcome.deviated * shocks - outcome.cost
    gain, others_loss, best_gain = np.zeros((3, *rewards.shape))
    for airline in np.flatnonzero(airports.state.loads.any(axis=0)):
        complying = joint.copy()
        complying[:, airline] = advised[:, airline]
        costs = airports.preview(complying).cost
        gain[:, airline] = rewards[:, airline] + costs[:, airline]
        others_loss[:, airline] = np.delete(outcome.cost - costs, airline, axis=1).sum(axis=1)
        best = best_deviations(airports, [airline], against=complying).gain[:, airline]
        best_gain[:, airline] = np.maximum(0, best + shocks[:, airline])
    later = outlooks_of(seats, np.stack([advised, joint], axis=2))
    spared = later[..., 0] - later[..., 1]
    at = episode, seat = np.nonzero(airports.state.loads)
    sigmas = np.array([shock.spread or 1.0 for shock in airports.world.shocks])
    return {
        "episode": episode,
        "epoch": np.full(len(episode), airports.epoch),
        "airline": seat,
        "congestion": airports.state.queues.sum(axis=1)[episode] / airports.rates.sum(),
        "shock": (shocks / sigmas)[at],
        "equilibrium": seats.is_equilibrium[episode, 0],
        "deviated": outcome.deviated[at],
        "requests": (outcome.pushed + outcome.refused)[at],
        "refused": outcome.refused[at],
        "extra_pushes": (outcome.pushed - advised.sum(axis=-1))[at],
        "cost": outcome.cost[at],
        "reward": rewards[at],
        "gain": gain[at],
        "others_loss": others_loss[at],
        "regret": np.maximum(0, best_gain - gain - spared)[at],
    }


def _flight_rows(seats: Seats, joint: np.ndarray) -> Table:
    at, view = np.nonzero(seats.occupied), seats.view
    differs = (joint != seats.default) & seats.has_recommendation[..., None]
    return {
        "episode": at[0],
        "airline": at[1],
        "lateness": view.lateness[at],
        "class": view.aircraft_class[at],
        "deviated": differs[at],
    }


def _in_lockstep(env: AnyBatch, lineup: Lineup, seed: int) -> Iterator[np.ndarray]:
    """Yield each epoch's joint action, and then play it."""
    env.reset(seed=seed)
    for _ in range(env.unwrapped.world.epochs):
        joint = lineup.actions().astype(bool)
        yield joint
        env.step(actions_for(env, joint))
    lineup.observe()


def _in_turn(airports: Airports, lineup: Lineup, seed: int) -> Iterator[np.ndarray]:
    """The same, after playing one episode at a time. The batch repeats their advice and actions."""
    airports.reset(seed)
    shape = airports.world.epochs, *airports.action_shape
    joints, recommended = np.zeros((2, *shape), bool)
    advice, outlooks = np.zeros(shape[:2], np.uint8), {}
    for at in range(airports.size):
        alone = airports.branch(np.array([at]))
        if (adviser := lineup.adviser) is not None:
            alone.adviser = adviser
            adviser(alone)
        for epoch, joint in enumerate(joints[:, at : at + 1]):
            joint[:], state = lineup.actions(alone), alone.state
            advice[epoch, at], recommended[epoch, at] = state.advice[0], state.recommended[0]
            outlooks[epoch, at] = alone.eligible(0)["outlook"].copy()
            alone.step(joint)
        lineup.observe(alone)
    for epoch, joint in enumerate(joints):
        airports.state.advice[:], airports.state.recommended[:] = advice[epoch], recommended[epoch]
        for at in range(airports.size):
            airports.eligible(at)["outlook"] = outlooks[epoch, at]
        yield joint
        airports.step(joint)


def record_batch(env: AnyBatch, airlines: Any, seed: int) -> tuple[Table, Table, Table]:
    """One episode at each airport of a batch. Returns the epochs, the decisions and the flights."""
    lineup, airports, played = Lineup(env, airlines), env.unwrapped.airports, []
    in_turn = lineup.one_at_a_time
    for joint in _in_turn(airports, lineup, seed) if in_turn else _in_lockstep(env, lineup, seed):
        seats, outcome = Seats(airports, range(joint.shape[1])), airports.preview(joint)
        pushes = airports.granted(joint)
        decisions = _decision_rows(airports, seats, pushes, outcome)
        played.append((_epoch_rows(airports, outcome), decisions, _flight_rows(seats, pushes)))
    epochs, decisions, flights = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in zip(*played, strict=True)
    )
    return epochs, decisions, flights
