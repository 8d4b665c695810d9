"""The built-in mechanisms, from a game to a plan."""

import dataclasses
import enum
import functools
import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coordinators import alphas
from coordinators.limits import Deadline, GameTooLarge, OutOfTime
from coordinators.outlook import Outlook, checked_outlook
from coordinators.plan import Plan
from coordinators.ration import RATION, Ration, ration_of, rationed
from coordinators.solvers.central import first_come
from coordinators.solvers.dense import MOST_DENSE_FLIGHTS, Dense
from coordinators.solvers.solution import Solution
from coordinators.solvers.structured import Structured, warm_up
from cvq_env import CostModel, Game
from cvq_env.shocks import Sigma, shocks_of
from cvq_env.support import streams
from cvq_env.support.validation import number, one_of, probability


class Rule(enum.IntEnum):
    """How a plan is found. Compiled code takes the number."""

    CENTRAL, FIRST_COME, PURE, CORRELATED, RATION = range(5)


class Mechanism(NamedTuple):
    """A row of the table of mechanisms."""

    rule: Rule
    summary: str
    has_margin: bool = False  # whether it allows for shocks, at confidence alpha

    @property
    def seeks_equilibrium(self) -> bool:
        """Whether its plans take the airlines' incentives into account."""
        return self.rule in (Rule.PURE, Rule.CORRELATED)


MECHANISM_TABLE = {
    "cent": Mechanism(Rule.CENTRAL, "the least system cost"),
    "fcfs": Mechanism(Rule.FIRST_COME, "first come, first served"),
    "full-ccce": Mechanism(Rule.CORRELATED, "the cheapest correlated equilibrium", has_margin=True),
    "rr-nominal": Mechanism(Rule.PURE, "the cheapest pure equilibrium, ignoring shocks"),
    "rr-ccce": Mechanism(Rule.PURE, "the cheapest pure equilibrium", has_margin=True),
    RATION: Mechanism(Rule.RATION, "what each runway can serve, in order of schedule"),
}
# The paper's five, which weigh costs and so can take an outlook.
MECHANISMS = tuple(name for name in MECHANISM_TABLE if name != RATION)
METHODS = ("auto", "compiled", "dense")
FALLBACKS = ("fcfs", "max-confidence")
NO_EQUILIBRIUM, TIME_LIMIT, TOO_LARGE = "no equilibrium", "time limit", "too many flights"


def is_built_in(coordinator: object) -> bool:
    """Whether `coordinator` is one of `MECHANISMS` or a ration, and not a user's own."""
    return coordinator in MECHANISMS or ration_of(coordinator) is not None


def suits(outlook: Outlook, mechanism: str) -> bool:
    """Whether `outlook` was fitted for the same kind of mechanism as `mechanism`.

    The equilibrium mechanisms need an airline's later costs, and "cent" and "fcfs" the system's.
    """
    kind = MECHANISM_TABLE[mechanism]
    return MECHANISM_TABLE.get(outlook.mechanism, kind).seeks_equilibrium == kind.seeks_equilibrium


def _check_game(game: object) -> None:
    if not isinstance(game, Game):
        raise ValueError(f"game must be a cvq_env.Game, got {game!r}")


def solver_for(game: Game, key: int, method: str = "auto") -> Structured | Dense:
    """The fast solvers where the game's costs have their structure, otherwise the dense ones."""
    _check_game(game)
    structured = method != "dense" and isinstance(game.cost_model, CostModel)
    return Structured(game, key, method == "compiled") if structured else Dense(game, key)


def _searches(solver: Structured | Dense, rule: Rule, deadline: Deadline) -> list[alphas.Solver]:
    """The pure search, followed for `full-ccce` by its own."""
    methods = [solver.pure, solver.correlated] if rule == Rule.CORRELATED else [solver.pure]
    return [functools.partial(method, deadline=deadline) for method in methods]


def plan_of(game: Game, solution: Solution, **claims: Any) -> Plan:
    """A solver's answer as a `Plan`, likeliest outcome first. `game` is the one that it solved."""
    # The advice is drawn in this order, which rounding errors must therefore not decide.
    outcomes = sorted(
        zip(solution.probabilities.tolist(), solution.masks, strict=True),
        key=lambda pair: (-round(pair[0], 9), pair[1].tobytes()),
    )
    cost = sum(probability * game.costs_of_mask(mask)[0] for probability, mask in outcomes)
    support = tuple((game.ids(mask), probability) for probability, mask in outcomes)
    bound = None if solution.lower_bound is None else min(solution.lower_bound, cost)
    if game.outlook:
        later = [game.outlook.get(flight.id, 0.0) for flight in game.flights]
        unpaid = float(solution.probabilities @ (~solution.masks @ later))
        cost, bound = cost - unpaid, None if bound is None else bound - unpaid
    return Plan(support, cost, lower_bound=bound, outlook=game.outlook, **claims)


@dataclass(frozen=True)
class Coordinator:
    """A mechanism with its settings. See `solve`."""

    mechanism: str | Ration = "rr-ccce"
    alpha: float | str = 0.9
    sigma: Sigma = 0.0
    time_limit: float = 240.0
    fallback: str = "fcfs"
    method: str = "auto"
    outlook: Outlook | None = None

    def __post_init__(self) -> None:
        if self.ration is None:
            one_of("mechanism", self.mechanism, MECHANISM_TABLE)
        elif self.outlook is not None:
            raise ValueError("ration weighs no costs, so it takes no outlook: leave that out")
        one_of("fallback", self.fallback, FALLBACKS)
        one_of("method", self.method, METHODS)
        if not (isinstance(self.alpha, str) and self.alpha == "auto"):
            object.__setattr__(self, "alpha", probability("alpha", self.alpha))
        if self.time_limit != math.inf:
            number("time_limit", self.time_limit, least=0)
        shocks_of(self.sigma, ())
        if (outlook := checked_outlook(self.outlook)) and not suits(outlook, str(self.mechanism)):
            warnings.warn(
                f"{self.mechanism} was given an outlook that was fitted for {outlook.mechanism}, "
                "which counts other costs, so its advice may be poor: fit one for "
                f"{self.mechanism} with fit_outlook, --foresight or Settings.under",
                stacklevel=4,
            )

    @functools.cached_property
    def ration(self) -> Ration | None:
        """The mechanism's options, if it is "ration"."""
        return ration_of(self.mechanism)

    @property
    def kind(self) -> Mechanism:
        """The mechanism's row of the table."""
        return MECHANISM_TABLE[RATION if self.ration else str(self.mechanism)]

    @property
    def believed_sigma(self) -> Sigma:
        """The shocks that the mechanism allows for."""
        return self.sigma if self.kind.has_margin else 0.0

    def warm_up(self) -> None:
        """Compile or load the mechanism's kernels now."""
        correlated = self.kind.rule == Rule.CORRELATED
        warm_up("correlated" if correlated else "pure", correlated and self.method == "compiled")

    def plan(self, game: Game, key: int) -> Plan:
        """The plan for a game. `key` is a signed 64-bit number that breaks ties."""
        if self.ration is not None:
            _check_game(game)
            return plan_of(game, Solution.certain(rationed(self.ration, game, key)))
        if self.outlook is not None:
            game = self.outlook.apply(game)
        solver = solver_for(game, key, self.method)
        if self.kind.rule == Rule.CENTRAL:
            return plan_of(game, Solution.certain(solver.central()))
        if self.kind.rule == Rule.FIRST_COME:
            return self._first_come(game, solver)
        if isinstance(solver, Structured):
            self.warm_up()
        try:
            plan = self._equilibrium(game, solver, Deadline.after(self.time_limit))
        except OutOfTime:
            return self._first_come(game, solver, fell_back=True, reason=TIME_LIMIT)
        return plan or self._first_come(game, solver, fell_back=True, reason=NO_EQUILIBRIUM)

    def advise(self, game: Game, key: int) -> Plan:
        """`plan`, for an episode, which must go on when a game is too large for the dense solver.

        The plan then covers the most overdue flights that fit, and holds the others.
        """
        try:
            return self.plan(game, key)
        except GameTooLarge:
            if isinstance(game.cost_model, CostModel) and self.method != "dense":
                raise
        free = [flight for flight in game.flights if flight.id not in game.blocked]
        ties = streams.uniforms(np.array([key]), 2, 0, len(free))[0]
        overdue = [free[at].id for at in np.lexsort((ties, [f.scheduled for f in free]))]
        fitting = overdue[: min(len(free) - 1, MOST_DENSE_FLIGHTS)]
        smaller = dataclasses.replace(game, blocked=game.blocked | {*overdue} - {*fitting})
        claims: dict[str, Any] = {"equilibrium": False, "alpha": None, "lower_bound": None}
        plan = self.advise(smaller, key)
        return dataclasses.replace(plan, fell_back=True, reason=TOO_LARGE, **claims)

    def _first_come(self, game: Game, solver: Structured | Dense, **claims: Any) -> Plan:
        pushed = first_come(game.arrays.flights, solver.central(), solver.key)
        return plan_of(game, Solution.certain(pushed), **claims)

    def _equilibrium(
        self, game: Game, solver: Structured | Dense, deadline: Deadline
    ) -> Plan | None:
        shocks = shocks_of(self.believed_sigma, game.airlines)
        searches = _searches(solver, self.kind.rule, deadline)
        nominal = not self.kind.has_margin
        if isinstance(self.alpha, str):
            asked = alphas.LEAST_AUTO_ALPHA
            found = alphas.least_realised(game, searches[-1], shocks)
            alpha, solution = (found.alpha, found.solution) if found else (asked, None)
        else:
            asked = alpha = self.alpha
            solution = searches[-1](alphas.margins_at(alpha, shocks))
        if solution is not None:
            return plan_of(game, solution, equilibrium=True, alpha=None if nominal else alpha)
        if self.fallback == "max-confidence" and not nominal:
            found = alphas.most_confident(game, searches, shocks, below=asked)
            if found is not None:
                claims = {"equilibrium": True, "fell_back": True, "reason": NO_EQUILIBRIUM}
                return plan_of(game, found.solution, alpha=found.alpha, **claims)
        return None


def solve(
    game: Game,
    mechanism: str | Ration = "rr-ccce",
    alpha: float | str = 0.9,
    sigma: Sigma = 0.0,
    seed: int | None = 0,
    *,
    time_limit: float = 240.0,
    fallback: str = "fcfs",
    method: str = "auto",
    outlook: Outlook | None = None,
) -> Plan:
    """A mechanism's exact plan for one game.

    Args:
        game: the epoch to decide.
        mechanism: "cent", "fcfs", "full-ccce", "rr-nominal", "rr-ccce", "ration" or a `Ration`.
        alpha: the probability with which each airline must prefer to comply, strictly between 0
            and 1, or "auto" for the alpha whose plan has the least `realised_cost`.
        sigma: the shock's standard deviation or frozen `scipy.stats` distribution, or a dict
            with one for each airline.
        seed: breaks ties between equally good plans.
        time_limit: seconds, not counting compilation, after which the plan is `fcfs`'s, marked as
            fallen back.
        fallback: with no equilibrium at alpha, "fcfs" gives that mechanism's plan, and
            "max-confidence" the equilibrium of the highest alpha that has one.
        method: "auto" gives the programmes of "full-ccce" to HiGHS. "compiled" solves the small
            ones itself, which is far quicker in a batch, and leaves to HiGHS any that fail its
            check; among equally cheap plans it may choose another. "dense" lists every joint
            action, as is always done for your own cost function.
        outlook: from `fit_outlook`, to count what held flights will cost later. None is myopic.

    Returns:
        The `Plan`. Its `support` pairs each set of flight ids to push with its probability.

    Raises:
        GameTooLarge: past the solver's stated size.

    Example:
        >>> from cvq_env import Flight, Game
        >>> flights = [Flight("F1", "UA", -7, 0, "heavy"), Flight("F2", "DL", -2, 1, "small")]
        >>> plan = solve(Game(flights, queues=(3, 4), service_rates=(2, 2)), "rr-ccce")
        >>> [(sorted(ids), probability) for ids, probability in plan.support]
        [(['F1', 'F2'], 1.0)]
    """
    coordinator = Coordinator(mechanism, alpha, sigma, time_limit, fallback, method, outlook)
    return coordinator.plan(game, streams.checked_seed(seed))


class Confidence(float):
    """The highest alpha that has an equilibrium, and what keeps it from being higher.

    At any higher alpha, `airline` would too often do the opposite of `plan` with `flights`. At 1
    nothing binds, and at 0 there is no plan.
    """

    airline: str | None = None
    flights: frozenset[str] = frozenset()
    plan: Plan | None = None


def max_confidence(
    game: Game, mechanism: str = "rr-ccce", sigma: Sigma = 0.0, *, seed: int | None = 0
) -> Confidence:
    """Return the highest alpha that has an equilibrium, as a `Confidence`, which is a float.

    It is the confidence that a plan really attains, and no plan attains more by 2e-9 standard
    deviations, or 2e-6 for "full-ccce". Alphas below 1e-12 count as 0.

    Args:
        game: the epoch. For far-sighted incentives, pass `outlook.apply(game)`.
        mechanism: "rr-ccce" or "full-ccce".
        sigma: the shocks, as for `solve`.
        seed: breaks ties between equally good plans.
    """
    one_of(
        "mechanism", mechanism, [name for name, row in MECHANISM_TABLE.items() if row.has_margin]
    )
    solver = solver_for(game, streams.checked_seed(seed))
    searches = _searches(solver, MECHANISM_TABLE[mechanism].rule, Deadline())
    found = alphas.most_confident(game, searches, shocks_of(sigma, game.airlines))
    if found is None:
        return Confidence(0.0)
    confidence = Confidence(found.alpha)
    confidence.plan = plan_of(game, found.solution, equilibrium=True, alpha=found.alpha)
    if confidence < 1:
        weakest = found.temptations[np.argmin([each.confidence for each in found.temptations])]
        confidence.airline, confidence.flights = weakest.airline, game.ids(weakest.changed)
    return confidence
