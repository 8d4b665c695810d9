"""Checks of a coordinator: a function from a `Game` to a `Plan`, or to the ids to push."""

import math
from collections.abc import Iterable, Iterator, Sequence

from agents import rollout
from coordinators import Plan, certify
from coordinators.own import OwnCoordinator, advises_all
from coordinators.plan import checked_plan
from cvq_env import CostModel, Game, PoissonTraffic, busy_epoch, parallel_env
from cvq_env.costs import CostFunction
from cvq_env.own_parts.importing import is_reference, own_part
from cvq_env.shocks import Sigma
from cvq_env.support.validation import probability, whole
from cvq_lab.regression.failures import CheckFailed

_MOST_FLIGHTS = 10
_ALLOWED_ERROR = 1e-6


def sample_games(
    cost_model: str | CostModel | CostFunction = "paper",
    service_rates: Sequence[float] = (2, 2),
    seed: int = 0,
) -> list[Game]:
    """The games that the checks try by default, with airlines `airline_0` to `airline_4`.

    They are busy epochs of 0 to 10 flights among 1, 2 and 5 airlines, and the epochs of up to 10
    flights in an hour with so few slots that some flights are blocked.

    Args:
        cost_model, service_rates: as for `parallel_env`.
        seed: another seed gives other games.
    """
    seed, world = whole("seed", seed), {"service_rates": service_rates, "cost_model": cost_model}
    sizes = [(flights, airlines) for flights in range(_MOST_FLIGHTS + 1) for airlines in (1, 2, 5)]
    games = [
        busy_epoch(flights, airlines=airlines, seed=seed * len(sizes) + index, **world)  # type: ignore[arg-type]
        for index, (flights, airlines) in enumerate(sizes)
    ]
    env = parallel_env(PoissonTraffic(airlines=3), slots=2, **world)  # type: ignore[arg-type]
    hour = [epoch.game for epoch in rollout(env, "push-all", seed).epochs]
    return games + [game for game in hour if len(game.flights) <= _MOST_FLIGHTS]


def _checked_games(games: Iterable[Game] | None) -> list[Game]:
    if games is None:
        return sample_games()
    listed = list(games) if isinstance(games, Iterable) else []
    if not listed or not all(isinstance(game, Game) for game in listed):
        raise ValueError(f"games must be one or more Game objects, got {games!r:.80}")
    return listed


def _failure(index: int, game: Game, problem: object) -> CheckFailed:
    return CheckFailed(f"in game {index}, of {len(game.flights)} flight(s): {problem}")


def _claim_problems(stated: Plan, cost: float) -> Iterator[str]:
    allowed = _ALLOWED_ERROR * (1 + abs(cost))
    if not math.isnan(stated.expected_cost) and abs(stated.expected_cost - cost) > allowed:
        yield f"the plan says that it costs {stated.expected_cost:g}, but costs {cost:g}"
    if stated.lower_bound is not None and not stated.lower_bound <= cost + allowed:
        yield f"the plan's lower bound {stated.lower_bound:g} is not below its cost {cost:g}"
    if stated.alpha is not None and not 0 < stated.alpha <= 1:
        yield f"the plan's alpha must be above 0 and at most 1, got {stated.alpha!r}"


def _valid_plans(
    coordinator: OwnCoordinator | str, games: Iterable[Game] | None
) -> Iterator[tuple[int, Game, Plan]]:
    __tracebackhide__ = True
    if is_reference(coordinator):
        coordinator = own_part("coordinator", coordinator)
    if not callable(coordinator) or advises_all(coordinator):
        raise ValueError(
            "coordinator must be a function of a Game, such as "
            f"lambda game: solve(game, 'rr-ccce'), got {coordinator!r}"
        )
    for index, game in enumerate(_checked_games(games)):
        try:
            answer = coordinator(game)
        except Exception as error:
            raise _failure(index, game, f"the coordinator raised {error!r}") from error
        try:
            plan = checked_plan(game, answer)
            game.with_outlook(plan.outlook)  # as an episode does, which refuses a bad one
        except (ValueError, TypeError) as error:
            raise _failure(index, game, error) from error
        if isinstance(answer, Plan):
            for problem in _claim_problems(answer, plan.expected_cost):
                raise _failure(index, game, problem)
        yield index, game, plan


def check_plans(coordinator: OwnCoordinator | str, games: Iterable[Game] | None = None) -> None:
    """Every plan is a distribution over flights that can be pushed, and costs what it says.

    Args:
        coordinator: a function from a `Game` to a `Plan` or to flight ids, or its `module:name`.
        games: the games to try; by default `sample_games()`.
    """
    __tracebackhide__ = True
    list(_valid_plans(coordinator, games))


def _certified(
    coordinator: OwnCoordinator | str,
    games: Iterable[Game] | None,
    sigma: Sigma,
    alpha: float | None,
) -> int:
    """Certify every claim, and count the games in which one was put to the test."""
    __tracebackhide__ = True
    if alpha is not None:
        probability("alpha", alpha)
    tested = 0
    for index, game, plan in _valid_plans(coordinator, games):
        certificates = []
        if alpha is not None and not plan.fell_back:
            certificates.append(certify(game, plan, alpha, sigma))
        if plan.alpha is not None:
            certificates.append(certify(game, plan, sigma=sigma))
        elif plan.equilibrium:
            certificates.append(certify(game, plan, sigma=0.0))
        for certificate in certificates:
            if not certificate:
                raise _failure(index, game, certificate.problems[0])
        tested += any(certificate.airlines for certificate in certificates)
    return tested


def check_confidence(
    coordinator: OwnCoordinator | str,
    games: Iterable[Game] | None = None,
    *,
    sigma: Sigma,
    alpha: float | None = None,
) -> None:
    """Every plan is valid and has the confidence that it claims, under shocks of `sigma`.

    A plan claims its own `alpha`; one that says only `equilibrium=True` claims to hold with no
    shocks. With `alpha`, every plan that has not fallen back must reach that too. A coordinator
    that makes no claim in any game fails, since nothing would have been checked. Incentives
    count the outlook that a plan publishes. `coordinator` and `games` are as for `check_plans`.
    """
    __tracebackhide__ = True
    if not _certified(coordinator, games, sigma, alpha):
        raise CheckFailed(
            "no confidence was checked: every plan fell back or claimed none. Give alpha=, or "
            "games and a sigma that have equilibria"
        )


def check_coordinator(
    coordinator: OwnCoordinator | str,
    games: Iterable[Game] | None = None,
    *,
    sigma: Sigma,
    alpha: float | None = None,
) -> None:
    """`check_confidence`, except that with no `alpha` a coordinator need not claim any.

    `coordinator`, `games`, `sigma` and `alpha` are as for `check_confidence`.
    """
    __tracebackhide__ = True
    if alpha is None:
        _certified(coordinator, games, sigma, alpha)
    else:
        check_confidence(coordinator, games, sigma=sigma, alpha=alpha)
