"""Playing a batch of episodes, and keeping a record of every epoch, decision and flight."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.learning.choices import outlooks_of
from agents.lineup import Lineup
from agents.measures.airline_totals import flight_totals
from agents.measures.steps import Step, batch_steps, steps
from agents.seats import Seats
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.incentives import best_deviations

Table = dict[str, np.ndarray]
"""Columns of equal length."""


def _flight_totals(step: Step) -> Table:
    """What each airline's flights wait and burn in this epoch, [airport, airline]."""
    airports, state, departing = step.airports, step.airports.state, step.outcome.departing
    at = np.nonzero(np.arange(departing.shape[1]) < state.counts[:, None])
    flights = {name: state.eligible[name][at] for name in ("airline", "runway", "kind", "lateness")}
    before = EPOCH_MINUTES * (airports.epoch - 1) if airports.epoch else -np.inf
    flights |= {"game": at[0], "new": state.eligible["scheduled"][at] > before}
    flights["pushed"] = departing[at]
    return flight_totals(flights, state.queues, airports.rates, len(airports.world.airlines))


def _epoch_rows(step: Step, totals: Table) -> Table:
    airports, outcome = step.airports, step.outcome
    state, timetable = airports.state, airports.timetable
    return {
        "episode": np.arange(airports.size),
        "system_cost": outcome.system_cost,
        **step.counts(),
        "queue": state.queues.mean(axis=1),
        **{name: totals[name].sum(axis=1) for name in ("gate_minutes", "queue_minutes")},
        "pushed": outcome.pushed.sum(axis=1),
        "released": state.released.copy(),
        "scheduled": timetable.lengths[timetable.source],
    }


def _decision_rows(step: Step, seats: Seats, totals: Table) -> Table:
    """Each airline is compared with its own complying, while the others act as they did.

    The gain is what it was paid. The regret also counts the published outlook, as `rational` does.
    """
    airports, joint, outcome, rewards = step.airports, step.pushes, step.outcome, step.rewards
    advised, shocks = seats.default, seats.shocks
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
        **{name: each[at] for name, each in totals.items()},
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


def _in_turn(airports: Airports, lineup: Lineup, seed: int) -> Iterator[Step]:
    """Play one episode at a time, then yield the steps of a batch that repeats them all."""
    airports.reset(seed)
    shape = airports.world.epochs, *airports.action_shape
    joints, recommended = np.zeros((2, *shape), bool)
    advice, outlooks = np.zeros(shape[:2], np.uint8), {}
    for at in range(airports.size):
        alone = airports.branch(np.array([at]))
        if (adviser := lineup.adviser) is not None:
            alone.adviser = adviser
            adviser(alone)
        for epoch, step in enumerate(steps(alone, lineup.actions)):
            joints[epoch, at], state = step.joint[0], alone.state
            advice[epoch, at], recommended[epoch, at] = state.advice[0], state.recommended[0]
            outlooks[epoch, at] = alone.eligible(0)["outlook"].copy()
        lineup.observe(alone)

    def repeat_advice(batch: Airports) -> None:
        epoch = batch.epoch
        batch.state.advice[:], batch.state.recommended[:] = advice[epoch], recommended[epoch]
        for at in range(batch.size):
            batch.eligible(at)["outlook"] = outlooks[epoch, at]

    return steps(airports, lambda batch: joints[batch.epoch], repeat_advice)


def record_batch(env: AnyBatch, airlines: Any, seed: int) -> tuple[Table, Table, Table]:
    """One episode at each airport of a batch. Returns the epochs, the decisions and the flights."""
    lineup, airports, played = Lineup(env, airlines), env.unwrapped.airports, []
    in_turn = lineup.one_at_a_time
    for step in _in_turn(airports, lineup, seed) if in_turn else batch_steps(env, lineup, seed):
        seats, totals = Seats(airports, range(step.joint.shape[1])), _flight_totals(step)
        decisions = _decision_rows(step, seats, totals)
        played.append((_epoch_rows(step, totals), decisions, _flight_rows(seats, step.pushes)))
    epochs, decisions, flights = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in zip(*played, strict=True)
    )
    return epochs, decisions, flights
