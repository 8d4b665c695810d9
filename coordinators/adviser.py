"""Advising a batch of airports: in compiled code where possible, otherwise game by game."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from coordinators.alphas import margins_at
from coordinators.limits import MOST_FLIGHTS
from coordinators.mechanisms import NO_EQUILIBRIUM, Coordinator, Rule, plan_of
from coordinators.outlook import Outlook
from coordinators.plan import Plan, checked_plan
from coordinators.solvers.central import central_optimum, first_come, system_savings
from coordinators.solvers.options import build_tables, flights_in, table_sizes
from coordinators.solvers.pure import WORK_SLICE, continue_search, start_search
from coordinators.solvers.solution import Solution
from cvq_env import CostModel, Game, streams
from cvq_env.airports import Airports
from cvq_env.compiled import kernel, run_split
from cvq_env.costs import CostConstants
from cvq_env.dynamics import ADVISED, EQUILIBRIUM, FELL_BACK, State
from cvq_env.game import GameArrays
from cvq_env.shocks import shocks_of
from cvq_env.streams import ADVICE, TIES, epoch_key, uniform
from cvq_env.world import World

# The compiled loop has no clock. It leaves games past these sizes, or past one slice of work, to
# `Coordinator.plan`, and is not used under a time limit that such a game could reach.
_QUICK_OPTIONS, _QUICK_SECONDS = 20_000, 0.1


@kernel
def _advise(
    first: int,
    stop: int,
    state: State,
    rates: np.ndarray,
    constants: CostConstants,
    epoch: int,
    rule: int,
    margins: np.ndarray,
    falls_back: bool,
) -> None:
    """Write each airport's advice, except where the game needs more than this loop can do."""
    for airport in range(first, stop):
        flights = state.eligible[airport, : state.counts[airport]]
        if len(flights) > MOST_FLIGHTS:
            continue
        game = GameArrays(flights, state.queues[airport], rates, constants)
        key = epoch_key(state.keys[airport], TIES, epoch)
        savings, advice = system_savings(game, key), ADVISED
        if rule == Rule.PURE.value:
            totals, options = table_sizes(game, margins)
            if totals > WORK_SLICE or options > _QUICK_OPTIONS:
                continue
            tables = build_tables(game, margins, savings)
            search = start_search(game, savings, len(margins))
            if not continue_search(tables, search, np.int64(WORK_SLICE)):  # type: ignore[arg-type]
                continue
            if search.cost[0] < np.inf:
                pushed = flights_in(tables, search.chosen, len(flights))
                advice |= EQUILIBRIUM
            elif falls_back:
                advice |= FELL_BACK
            else:
                continue
        if not advice & EQUILIBRIUM:
            pushed = central_optimum(game, savings)
            if rule != Rule.CENTRAL.value:
                pushed = first_come(flights, pushed, key)
        state.advice[airport] = advice
        for index in range(len(flights)):
            if pushed[index]:
                state.recommended[airport, flights[index].airline, flights[index].slot] = True


class Adviser:
    """What `Airports` calls when an epoch opens."""

    def __init__(self, coordinator: Coordinator | Callable[[Game], Any], world: World) -> None:
        self.coordinator = coordinator
        self.seconds = 0.0
        self._plans: dict[int, Plan] = {}
        self._compiled: tuple[int, np.ndarray, bool] | None = None
        self._outlook: Outlook | None = None
        if not isinstance(coordinator, Coordinator):
            return
        shocks = shocks_of(coordinator.believed_sigma, world.airlines, only=True)
        kind, self._outlook = coordinator.kind, coordinator.outlook
        if self._outlook is not None:
            self._outlook.check(world.cost_model, world.service_rates)
        self._structured = isinstance(world.cost_model, CostModel) and coordinator.method == "auto"
        fixed = isinstance(coordinator.alpha, float) or not kind.has_margin
        unhurried = coordinator.time_limit >= _QUICK_SECONDS
        if kind.rule != Rule.CORRELATED and self._structured and fixed and unhurried:
            alpha = coordinator.alpha if isinstance(coordinator.alpha, float) else 0.5
            self._compiled = (
                kind.rule.value,
                margins_at(alpha, shocks),
                coordinator.fallback == "fcfs",
            )

    def __call__(self, airports: Airports) -> None:
        """Advise every airport on its current epoch."""
        state, self._plans = airports.state, {}
        given = state, airports.rates, airports.constants, airports.epoch
        if self._outlook is not None:
            self._outlook.publish(airports)
        if airports.epoch == 0:  # compiling is no part of the solve time
            if self._compiled is not None:
                _advise(0, 0, *given, *self._compiled)
            elif isinstance(self.coordinator, Coordinator) and self._structured:
                self.coordinator.warm_up()
        start = time.perf_counter()
        if self._compiled is not None:
            run_split(_advise, airports.size, airports.threads, *given, *self._compiled)
        if np.count_nonzero(state.advice) < airports.size:
            for airport in np.flatnonzero(state.advice == 0).tolist():
                self._advise_one(airports, airport)
        self.seconds = time.perf_counter() - start

    def plan(self, airports: Airports, airport: int) -> Plan:
        """The plan from which an airport's current advice was drawn."""
        if airport in self._plans:
            return self._plans[airport]
        assert isinstance(self.coordinator, Coordinator)
        advice = int(airports.state.advice[airport])
        solution = Solution.certain(airports.by_flight(airport, airports.state.recommended))
        equilibrium, fell_back = bool(advice & EQUILIBRIUM), bool(advice & FELL_BACK)
        confident = equilibrium and self.coordinator.kind.has_margin
        game = airports.game(airport)
        return plan_of(
            game if self._outlook is None else self._outlook.apply(game),
            solution,
            equilibrium=equilibrium,
            fell_back=fell_back,
            reason=NO_EQUILIBRIUM if fell_back else "",
            alpha=self.coordinator.alpha if confident else None,
        )

    def _advise_one(self, airports: Airports, airport: int) -> None:
        game, state = airports.game(airport), airports.state
        key = int(state.keys[airport])
        if isinstance(self.coordinator, Coordinator):
            plan = self.coordinator.advise(game, streams.epoch_key(key, TIES, airports.epoch))
        else:
            plan = checked_plan(game, self.coordinator(game))
            if later := game.with_outlook(plan.outlook).outlook:
                airports.eligible(airport)["outlook"] = [later.get(f.id, 0) for f in game.flights]
        self._plans[airport] = plan
        masks, probabilities = plan.arrays(game)
        drawn = 0
        if len(masks) > 1:
            airports.published[airport] = masks, probabilities
            draw = uniform(epoch_key(key, ADVICE, airports.epoch), 0)
            drawn = int(np.searchsorted(np.cumsum(probabilities[:-1]), draw))
        pushed = airports.eligible(airport)[masks[drawn]]
        state.recommended[airport, pushed["airline"], pushed["slot"]] = True
        flags = EQUILIBRIUM * bool(plan.equilibrium) | FELL_BACK * bool(plan.fell_back)
        state.advice[airport] = ADVISED | flags
