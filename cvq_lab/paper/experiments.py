"""The paper's experiments as cells for the engine.

A cell is one mechanism at one point of one experiment, and gives a row for each trial. Trial t uses
seed + t everywhere, so any two cells compare as pairs.
"""

import functools
import itertools
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pettingzoo import ParallelEnv

from agents import Settings, rollout
from coordinators import count_pure_equilibria, solve
from cvq_env import Game, PoissonTraffic, busy_epoch, parallel_env
from cvq_env.costs import PRESETS
from cvq_env.schedules import ScheduleWarning
from cvq_lab.engine import compile_kernels
from cvq_lab.engine.identity import stored_as
from cvq_lab.experiments.comparison import PUSH_ALL
from cvq_lab.tidy import Row

Cell = dict[str, Any]

# The paper's figures come from the authors' program, so its costs lead.
COST_MODELS = ("authors-code", "paper")
# The paper's own five, whatever mechanisms the product gains.
MECHANISMS = ("cent", "fcfs", "full-ccce", "rr-nominal", "rr-ccce")
COMPARED = (*MECHANISMS, PUSH_ALL)
ALPHA, SIGMA, HOUR_SIGMAS, HOUR_EPOCHS = 0.9, 20, (0, 100), 16
# The paper gives no number of flights for its runs with six airlines; its last figure uses 8.
FLIGHTS, AIRLINES, NOISY_AIRLINES = 8, 5, 6
PAPER_FLIGHTS = tuple(range(6, 15))
ENUMERATED = ("full-ccce", "rr-ccce")
# The paper has no slots, so there must be more than any airline fills in an hour.
_HOUR_SLOTS = 40


@dataclass(frozen=True)
class Sizes:
    """How much to run. The defaults are the paper's, with more flights added."""

    trials: int = 100
    flights: tuple[int, ...] = (*PAPER_FLIGHTS, 20, 30, 40, 50, 60)
    sigmas: tuple[int, ...] = tuple(range(0, 50, 5))
    alphas: tuple[float, ...] = (0.3, 0.5, 0.6, 0.75, 0.9, 0.95, 0.99)
    enumerated_flights: tuple[int, ...] = PAPER_FLIGHTS
    enumerated_trials: int = 10


QUICK = Sizes(10, (6, 8, 9, 14, 30, 60), (0, 20, 45), (0.3, 0.75, 0.9, 0.99), (6, 8, 9), 3)


@dataclass(frozen=True)
class Design:
    """All that the results depend on. `schedule` has the `Settings` fields that read a file."""

    sizes: Sizes = Sizes()
    seed: int = 0
    schedule: Mapping[str, Any] = field(default_factory=dict)

    def cells(self) -> list[Cell]:
        """Every cell, with the slowest early, so that the workers finish together."""
        cells = [
            {"cost_model": cost_model, "seed": self.seed, "trials": self.sizes.trials} | point
            for point in self._points()
            for cost_model in COST_MODELS
        ]
        return sorted(cells, key=lambda cell: -cell.get("flights", 0))

    def _points(self) -> Iterator[Cell]:
        sizes = self.sizes
        usual = {"flights": FLIGHTS, "num_airlines": AIRLINES, "alpha": ALPHA, "sigma": SIGMA}
        noisy = usual | {"num_airlines": NOISY_AIRLINES}
        counted = [flights for flights in sizes.flights if flights in PAPER_FLIGHTS]
        few = {"trials": min(sizes.trials, sizes.enumerated_trials)}
        hour = {"alpha": ALPHA}
        experiments: Sequence[tuple[str, Mapping[str, Any], str, Sequence[Any], Sequence[str]]] = (
            ("flights", usual | {"sigma": 0}, "flights", sizes.flights, COMPARED),
            ("listed", usual | {"sigma": 0} | few, "flights", sizes.enumerated_flights, ENUMERATED),
            ("punctual", usual | {"sigma": 0, "lateness": 0}, "flights", counted, MECHANISMS),
            ("sigma", noisy, "sigma", sizes.sigmas, COMPARED),
            ("alpha", noisy, "alpha", sizes.alphas, COMPARED),
            ("count-flights", usual, "flights", counted, ["rr-ccce"]),
            ("count-sigma", usual, "sigma", sizes.sigmas, ["rr-ccce"]),
            ("fixed-hour", {**hour, "file": dict(self.schedule)}, "sigma", HOUR_SIGMAS, COMPARED),
            ("drawn-hours", hour, "sigma", HOUR_SIGMAS, COMPARED),
        )
        for name, fixed, varied, values, mechanisms in experiments:
            for value, mechanism in itertools.product(values, mechanisms):
                yield {"experiment": name, "mechanism": mechanism, **fixed, varied: value}


def sigma_under(cost_model: str, sigma: float) -> float:
    """One of the paper's sigmas in a preset's units, scaled by a medium aircraft's weight."""
    return sigma * PRESETS[cost_model].weights[1] / PRESETS["authors-code"].weights[1]


def fixed_schedule(file: Mapping[str, Any], seed: int) -> Any:
    """The one hour that every trial flies: a user's file, or else drawn as the paper's was."""
    return Settings(**file).loaded if file else PoissonTraffic().sample(seed, epochs=HOUR_EPOCHS)


prepare = functools.partial(compile_kernels, *MECHANISMS)


@stored_as("cvq_lab.paper.experiments.run_cell d2731220a8e6")
def run_cell(cell: Cell) -> list[Row]:
    """A cell's trials."""
    prepare()  # or the first trial's solve time would include loading the kernels
    seeds = range(cell["seed"], cell["seed"] + cell["trials"])
    if cell["experiment"] == "listed":
        return [_listed(cell, seed) for seed in seeds]
    if cell["experiment"].startswith("count"):
        return [_counted(cell, seed) for seed in seeds]
    env = _environment(cell)
    airlines = PUSH_ALL if cell["mechanism"] == PUSH_ALL else "rational"
    return [rollout(env, airlines, seed).figures() for seed in seeds]


def _environment(cell: Cell) -> ParallelEnv:
    settings = Settings(
        cost_model=cell["cost_model"],
        sigma=sigma_under(cell["cost_model"], cell["sigma"]),
        coordinator="none" if cell["mechanism"] == PUSH_ALL else cell["mechanism"],
        alpha=cell["alpha"],
    )
    if "flights" in cell:
        busy = {
            name: cell[name] for name in ("flights", "num_airlines", "lateness") if name in cell
        }
        return settings.replace(traffic="busy", **busy).make_env()
    arguments = settings.replace(epochs=HOUR_EPOCHS, slots=_HOUR_SLOTS).env_arguments()
    if cell["experiment"] == "fixed-hour":
        with warnings.catch_warnings(action="ignore", category=ScheduleWarning):  # said already
            flights = fixed_schedule(cell["file"], cell["seed"])
        arguments |= {"schedule": flights, "slots": len(flights)}
    return settings.advise(parallel_env(**arguments))


def _game(cell: Cell, seed: int) -> Game:
    return busy_epoch(
        cell["flights"], airlines=cell["num_airlines"], cost_model=cell["cost_model"], seed=seed
    )


def _listed(cell: Cell, seed: int) -> Row:
    """Solve by listing the joint actions, as the paper does, and compare with the fast solver."""
    game, start = _game(cell, seed), time.perf_counter()
    listed = solve(game, cell["mechanism"], seed=seed, method="dense")
    seconds, fast = time.perf_counter() - start, solve(game, cell["mechanism"], seed=seed)
    return {
        "solve_time": seconds,
        "fallback_rate": float(listed.fell_back),
        "gap_to_fast_solver": abs(listed.expected_cost - fast.expected_cost),
    }


def _counted(cell: Cell, seed: int) -> Row:
    sigma = sigma_under(cell["cost_model"], cell["sigma"])
    count = count_pure_equilibria(_game(cell, seed), cell["alpha"], sigma)
    return {"equilibria": count, "fallback_rate": float(count == 0)}
