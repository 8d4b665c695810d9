"""From a played episode to its trace."""

import hashlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

import cvq_env
from cvq_env.costs import CostModel
from cvq_env.envs.unwrapping import PettingZooEnv
from cvq_env.flights import Flight
from cvq_env.game import Game
from cvq_env.observation import ObservationLayout
from cvq_env.support.validation import whole
from cvq_env.traces.playing import Act, Playthrough, Step, play, simulator_of
from cvq_env.traces.trace import Fields, Trace, TracedEpoch, plain
from cvq_env.world import World


def _world(world: World) -> Fields:
    priced = isinstance(world.cost_model, CostModel)
    return {
        "agents": world.airlines,
        "epochs": world.epochs,
        "slots": world.slots,
        "service_rates": world.service_rates,
        "initial_queues": world.initial_queues,
        "sigma": [shock.spread for shock in world.shocks],
        "cost_model": world.cost_model if priced else "a function",
    }


def _digest(schedule: Iterable[Flight]) -> str:
    """Shows an edit to a flight that changes no epoch, in a schedule replayed from the trace."""
    rows = [(f.id, f.airline, f"{f.scheduled:.9g}", f.runway, f.aircraft_class) for f in schedule]
    return hashlib.sha256(ascii(rows).encode()).hexdigest()[:16]


def _observation(observation: Any, layout: ObservationLayout) -> Any:
    """The project's own observation by block, less the zeros that end one; any other as it is."""
    if isinstance(observation, dict):
        return {name: _observation(part, layout) for name, part in observation.items()}
    if not (isinstance(observation, np.ndarray) and observation.shape == (layout.size,)):
        return observation
    blocks: Fields = {"type": f"{observation.dtype}[{layout.size}]"}
    for name, span in layout.blocks.items():
        (used,) = observation[span].nonzero()
        if used.size:
            blocks[name] = observation[span][: used[-1] + 1]
    return blocks


def _ids(game: Game, agent: str, among: Collection[str] | None = None) -> list[str]:
    own = [flight.id for flight in game.flights if flight.airline == agent]
    return own if among is None else [each for each in own if each in among]


def _airport_decision(step: Step) -> Fields:
    epoch = step.epoch
    fields: Fields = {"equilibrium": epoch.equilibrium, "fell_back": epoch.fell_back}
    if epoch.punishing:
        fields["punishing"] = True
    if epoch.enforced:
        fields["enforced"] = True
    if step.plan:
        outcomes = sorted(
            (sorted(pushed), probability) for pushed, probability in step.plan.items()
        )
        fields["plan"] = [
            {"pushed": pushed, "probability": probability} for pushed, probability in outcomes
        ]
    return fields | {"system_cost": epoch.system_cost}


def _airline_decision(step: Step, agent: str) -> Fields:
    epoch = step.epoch
    advised = epoch.recommended
    return {
        "shock": epoch.shocks[agent],
        "advice": None if advised is None else _ids(epoch.game, agent, advised),
        "action": step.actions.get(agent),
        "pushed": _ids(epoch.game, agent, epoch.pushed),
        **({"refused": _ids(epoch.game, agent, epoch.refused)} if epoch.enforced else {}),
        "reward": step.rewards.get(agent),
        "terminated": step.terminations.get(agent),
        "truncated": step.truncations.get(agent),
        "info": step.infos.get(agent),
    }


def _epoch(
    played: Playthrough, index: int, agents: Iterable[str], layout: ObservationLayout
) -> TracedEpoch:
    game = played.games[index]
    step = played.steps[index] if index < len(played.steps) else None
    airport = {"minute": game.now, "queues": game.queues}
    airlines = {}
    for agent in agents:
        fields: Fields = {"eligible": _ids(game, agent)}
        if step is not None:
            fields |= _airline_decision(step, agent)
        if index == 0:
            fields["reset_info"] = played.reset_infos.get(agent)
        fields["observation"] = _observation(played.observations[index].get(agent), layout)
        airlines[agent] = fields
    decision = {} if step is None else _airport_decision(step)
    return TracedEpoch(plain(airport | decision), plain(airlines))


def trace_of(env: PettingZooEnv, played: Playthrough, seed: int) -> Trace:
    """The trace of an episode that `env` has played."""
    base = simulator_of(env)
    world, layout = base.world, base.airports.layout
    totals = {
        "system_cost": sum(step.epoch.system_cost for step in played.steps),
        "schedule_digest": _digest(played.schedule),
    }
    return Trace(
        environment=cvq_env.ENV_ID,
        seed=seed,
        world=plain(_world(world)),
        schedule=tuple(map(plain, played.schedule)),
        epochs=tuple(_epoch(played, at, world.airlines, layout) for at in range(len(played.games))),
        totals=plain(totals),
    )


def capture(env: PettingZooEnv, act: Act, seed: int = 0) -> Trace:
    """Return the trace of `env`'s episode of `seed`. `act(observations, infos)` gives actions."""
    seed = whole("seed", seed, most=2**64 - 1)
    return trace_of(env, play(env, act, seed), seed)
