"""Advising a batch of airports: in compiled code where possible, otherwise game by game."""

import time
from typing import Any

import numpy as np

from coordinators.alphas import margins_at
from coordinators.mechanisms import NO_EQUILIBRIUM, Coordinator, Rule, plan_of
from coordinators.outlook import Outlook
from coordinators.plan import Plan
from coordinators.ration import Ration, advise_by_ration
from coordinators.solvers import batch
from coordinators.solvers.solution import Solution
from coordinators.solvers.structured import absolute_bound
from cvq_env import CostModel, Game
from cvq_env.airports import Airports
from cvq_env.dynamics import ADVISED, ENFORCED, EQUILIBRIUM, FELL_BACK
from cvq_env.published import NOTHING_PACKED, PublishedPlans, no_plans
from cvq_env.shocks import shocks_of
from cvq_env.support import streams
from cvq_env.support.compiled import run_split, seconds_loading
from cvq_env.support.streams import ADVICE, TIES, epoch_key, uniform
from cvq_env.world import World

# The compiled loop has no clock, so it is not used under a time limit that it could reach.
_QUICK_SECONDS = 0.1


class Adviser:
    """What `Airports` calls when an epoch opens.

    Args:
        coordinator: a mechanism with its settings, or for `OwnAdviser` a user's own.
        world: the world of the airports that it will advise.

    Attributes:
        seconds: how long the latest advice took, without compiling.
        compiled: whether nearly every game is solved in the compiled loop, not one by one.
        enforce: whether the advice sets allowances.
    """

    enforce = False

    def __init__(self, coordinator: Any, world: World) -> None:
        self.coordinator = coordinator
        self.seconds, self.compiled = 0.0, False
        self._plans: dict[int, Plan] = {}
        self._bounds: np.ndarray | None = None
        self._margins: np.ndarray | None = None  # set if the loop is used
        self._outlook: Outlook | None = None
        self._ration: Ration | None = None
        if not isinstance(coordinator, Coordinator):
            return
        shocks = shocks_of(coordinator.believed_sigma, world.airlines, only=True)
        if coordinator.ration is not None:
            self._ration, self.compiled = coordinator.ration, True
            return
        kind, self._outlook = coordinator.kind, coordinator.outlook
        if self._outlook is not None:
            self._outlook.check(world.cost_model, world.service_rates)
        self._by_name = np.array(sorted(range(len(shocks)), key=world.airlines.__getitem__))
        structured = isinstance(world.cost_model, CostModel) and coordinator.method != "dense"
        fixed = isinstance(coordinator.alpha, float) or not kind.has_margin
        if structured and fixed and coordinator.time_limit >= _QUICK_SECONDS:
            alpha = coordinator.alpha if isinstance(coordinator.alpha, float) else 0.5
            self._margins = margins_at(alpha, shocks)
            self.compiled = kind.rule != Rule.CORRELATED or coordinator.method == "compiled"

    def __call__(self, airports: Airports) -> None:
        """Advise every airport that has no advice yet on its current epoch."""
        self._plans = {}
        if self._outlook is not None:
            self._outlook.publish(airports)
        start = time.perf_counter() - seconds_loading()
        self._advise(airports)
        if self.enforce:
            airports.state.advice[:] |= ENFORCED
        self.seconds = max(0.0, time.perf_counter() - seconds_loading() - start)

    def plan(self, airports: Airports, airport: int) -> Plan:
        """The plan from which an airport's current advice was drawn."""
        if airport in self._plans:
            return self._plans[airport]
        advice, game = int(airports.state.advice[airport]), airports.game(airport)
        equilibrium, fell_back = bool(advice & EQUILIBRIUM), bool(advice & FELL_BACK)
        confident = equilibrium and self.coordinator.kind.has_margin
        game = game if self._outlook is None else self._outlook.apply(game)
        certain = airports.by_flight(airport, airports.state.recommended)[None], np.ones(1)
        bound = None
        if equilibrium and self._bounds is not None:
            bound = absolute_bound(game.arrays.flights, float(self._bounds[airport]))
        masks, probabilities = airports.published.get(airport, certain)
        return plan_of(
            game,
            Solution(masks, probabilities, bound),
            equilibrium=equilibrium,
            fell_back=fell_back,
            reason=NO_EQUILIBRIUM if fell_back else "",
            alpha=self.coordinator.alpha if confident else None,
        )

    def _advise(self, airports: Airports) -> None:
        if self._ration is not None:
            advise_by_ration(self._ration, airports)
        elif self._margins is not None:
            self._advise_in_loop(airports)
        if np.count_nonzero(airports.state.advice) < airports.size:
            for airport in np.flatnonzero(airports.state.advice == 0).tolist():
                self._advise_one(airports, airport)

    def _advise_in_loop(self, airports: Airports) -> None:
        kind, shares = self.coordinator.kind, (airports.size, airports.threads)
        epoch = batch.EpochArrays(
            airports.state, airports.rates, airports.constants, airports.epoch
        )
        if not kind.seeks_equilibrium:
            run_split(batch.advise_centrally, *shares, epoch, 0, kind.rule == Rule.FIRST_COME)
            return
        mixing, programmes = None, kind.rule == Rule.CORRELATED and self.compiled
        if kind.rule == Rule.CORRELATED:
            plans = no_plans(airports.size) if programmes else NOTHING_PACKED
            airports.published, self._bounds = PublishedPlans(plans), np.zeros(airports.size)
            mixing = batch.Mixing(self._by_name, plans, self._bounds)
        falls_back = self.coordinator.fallback == "fcfs"
        given = epoch, self._margins, falls_back, mixing, programmes
        run_split(batch.advise_equilibria, *shares, *given)

    def _advise_one(self, airports: Airports, airport: int) -> None:
        game, key = airports.game(airport), int(airports.state.keys[airport])
        plan = self.coordinator.advise(game, streams.epoch_key(key, TIES, airports.epoch))
        self._publish(airports, airport, game, plan)

    def _publish(self, airports: Airports, airport: int, game: Game, plan: Plan) -> None:
        """Draw an airport's advice from its plan."""
        state, key = airports.state, int(airports.state.keys[airport])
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
