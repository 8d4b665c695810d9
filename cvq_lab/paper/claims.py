"""The paper's claims, in our words, each with the test that decides it.

Where the paper gives no number, "comparable" and "stable" mean within 10%, "near zero" means under
5%, and "roughly 1 - alpha" means 5% to 15%.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cvq_lab.paper.trials import Measured, Sample, Trials
from cvq_lab.paper.verdicts import Bound, Claim, Published

Measure = Callable[[Trials], Mapping[str, Measured]]

FULL, NOMINAL, REDUCED = "full-ccce", "rr-nominal", "rr-ccce"
AWARE, EQUILIBRIA = (FULL, REDUCED), (FULL, NOMINAL, REDUCED)
EPOCH_SECONDS = 240
_DEVIATED = "any_deviation_rate"
_NEGATIVE, _POSITIVE = Bound(high=0), Bound(low=0)
_COMPARABLE, _NEAR_ZERO = Bound(-0.1, 0.1), Bound(high=0.05)


def _seconds(mechanism: str, flights: int) -> Measure:
    return lambda trials: {
        "": trials.sample("flights", mechanism, "solve_time", flights=flights).median()
    }


def _cost(experiment: str, mechanisms: Sequence[str], baseline: str, **where: Any) -> Measure:
    return lambda trials: {
        mechanism: trials.sample(experiment, mechanism, **where).against(
            trials.sample(experiment, baseline, **where)
        )
        for mechanism in mechanisms
    }


def _ends(trials: Trials, experiment: str, mechanism: str, figure: str) -> tuple[Sample, Sample]:
    """A figure at the highest and at the lowest value of the setting that an experiment varies."""
    setting = experiment.removeprefix("count-")
    first, *_, last = trials.levels(experiment, setting)
    high, low = (
        trials.sample(experiment, mechanism, figure, **{setting: x}) for x in (last, first)
    )
    return high, low


def _rise(experiment: str, mechanism: str, figure: str) -> Measure:
    return lambda trials: {"": Sample.minus(*_ends(trials, experiment, mechanism, figure))}


def _noisy(trials: Trials, mechanism: str) -> Sample:
    sigmas = trials.levels("sigma", "sigma")[1:]
    return trials.sample("sigma", mechanism, _DEVIATED, sigma=sigmas)


def _rates(experiment: str, mechanism: str, least: float = 0) -> Measure:
    return lambda trials: {
        f"{experiment} {x}": trials.sample(
            experiment, mechanism, _DEVIATED, **{experiment: x}
        ).rate()
        for x in trials.levels(experiment, experiment)
        if x >= least
    }


def _costs_at_each_sigma(trials: Trials) -> dict[str, Measured]:
    return {
        f"{mechanism}, sigma {sigma}": found
        for sigma in trials.levels("sigma", "sigma")
        for mechanism, found in _cost("sigma", AWARE, NOMINAL, sigma=sigma)(trials).items()
    }


def _savings_on_drawn_hours(trials: Trials) -> dict[str, Measured]:
    return {
        f"{mechanism}, sigma {sigma}": found
        for sigma in trials.levels("drawn-hours", "sigma")
        for mechanism, found in _cost("drawn-hours", EQUILIBRIA, "fcfs", sigma=sigma)(
            trials
        ).items()
    }


def _nominal_wins(trials: Trials) -> dict[str, Measured]:
    nominal = trials.sample("fixed-hour", NOMINAL, sigma=100)
    return {name: nominal.below(trials.sample("fixed-hour", name, sigma=100)) for name in AWARE}


def _headline(experiment: str, mechanism: str, sigma: int) -> Claim:
    least, most = (0.071, 0.089) if sigma == 0 else (0.060, 0.074)
    traffic = "the fixed hour" if experiment == "fixed-hour" else "drawn hours"
    return Claim(
        f"{experiment}-{mechanism}-sigma-{sigma}",
        f"{mechanism} saves {least:.1%} to {most:.1%} on fcfs at sigma {sigma}: {traffic}",
        "accumulated cost against fcfs",
        Published(-most, -least),
        _cost(experiment, [mechanism], "fcfs", sigma=sigma),
    )


_HOURS = (
    *(
        _headline(experiment, mechanism, sigma)
        for experiment in ("fixed-hour", "drawn-hours")
        for sigma in (0, 100)
        for mechanism in (REDUCED, FULL)
    ),
    Claim(
        "hours-beat-fcfs",
        "Every equilibrium mechanism beats fcfs over an hour, at both sigmas",
        "cost against fcfs on drawn hours",
        _NEGATIVE,
        _savings_on_drawn_hours,
    ),
    Claim(
        "noise-shrinks-saving",
        "The saving is greater at low sigma",
        "cost at sigma 100 against sigma 0 on drawn hours",
        _POSITIVE,
        lambda trials: {
            name: trials.sample("drawn-hours", name, sigma=100).against(
                trials.sample("drawn-hours", name, sigma=0)
            )
            for name in AWARE
        },
    ),
    Claim(
        "nominal-sometimes-wins",
        "At sigma 100, rr-nominal is sometimes cheaper than the others",
        "share of trials on the fixed hour",
        _POSITIVE,
        _nominal_wins,
        ".1%",
    ),
    Claim(
        "cent-is-a-bound",
        "cent is a lower bound on cost, taken here over an hour",
        "cost against cent on drawn hours at sigma 0",
        _POSITIVE,
        _cost("drawn-hours", ("fcfs", *AWARE), "cent", sigma=0),
    ),
)
_TRAFFIC = (
    Claim(
        "reduced-is-real-time",
        "rr-ccce plans 14 flights (210 an hour) within the epoch",
        "median seconds",
        Bound(high=EPOCH_SECONDS),
        _seconds(REDUCED, 14),
        ".3g",
    ),
    Claim(
        "full-is-too-slow",
        "full-ccce overruns the epoch at 9 flights",
        "median seconds",
        Bound(low=EPOCH_SECONDS),
        _seconds(FULL, 9),
        ".3g",
    ),
    *(
        Claim(
            f"{name}-beats-fcfs",
            f"{name} costs less than fcfs in a busy epoch",
            "cost against fcfs at 14 flights",
            _NEGATIVE,
            _cost("flights", [name], "fcfs", flights=14),
        )
        for name in AWARE
    ),
    Claim(
        "full-is-near-cent",
        "full-ccce is comparable to cent at 8 and 9 flights",
        "cost against cent",
        _COMPARABLE,
        _cost("flights", [FULL], "cent", flights=[8, 9]),
    ),
    Claim(
        "reduced-costs-more",
        "rr-ccce costs more than full-ccce",
        "cost against full-ccce at 8 and 9 flights",
        _POSITIVE,
        _cost("flights", [REDUCED], FULL, flights=[8, 9]),
    ),
)
_UNCERTAINTY = (
    Claim(
        "costs-are-comparable",
        "The equilibrium mechanisms' costs are comparable at every sigma",
        "cost against rr-nominal",
        _COMPARABLE,
        _costs_at_each_sigma,
    ),
    Claim(
        "margins-cut-deviation",
        "Allowing for uncertainty cuts deviations",
        "deviation rate minus rr-nominal's, over sigmas above 0",
        _NEGATIVE,
        lambda trials: {
            name: _noisy(trials, name).minus(_noisy(trials, NOMINAL)) for name in AWARE
        },
    ),
    Claim(
        "full-deviates-as-allowed",
        "full-ccce's deviation rate is roughly 1 - alpha, at alpha 0.9",
        "deviation rate over sigmas above 0",
        Published(0.05, 0.15),
        lambda trials: {"": _noisy(trials, FULL).mean()},
        ".1%",
    ),
    Claim(
        "reduced-rarely-deviates",
        "rr-ccce's deviation rate is near zero at every sigma",
        "deviation rate",
        _NEAR_ZERO,
        _rates("sigma", REDUCED),
        ".1%",
    ),
    Claim(
        "alpha-cuts-deviation",
        "full-ccce's deviation rate falls as alpha rises",
        "deviation rate at alpha 0.99 minus that at 0.3",
        _NEGATIVE,
        _rise("alpha", FULL, _DEVIATED),
        "+.0%",
    ),
    Claim(
        "reduced-holds-from-75",
        "rr-ccce's deviation rate is near zero from alpha 0.75",
        "deviation rate",
        _NEAR_ZERO,
        _rates("alpha", REDUCED, 0.75),
        ".1%",
    ),
    Claim(
        "nominal-deviates",
        "rr-nominal's deviation rate stays at 10% to 20% at every alpha",
        "deviation rate",
        Published(0.1, 0.2),
        _rates("alpha", NOMINAL),
        ".1%",
    ),
    Claim(
        "reduced-deviates-less",
        "rr-ccce sees fewer deviations than full-ccce at the same alpha",
        "deviation rate minus full-ccce's, over all alphas",
        _NEGATIVE,
        lambda trials: {
            "": Sample.minus(*(trials.sample("alpha", name, _DEVIATED) for name in (REDUCED, FULL)))
        },
    ),
    Claim(
        "alpha-cuts-cost",
        "full-ccce's cost falls as alpha rises",
        "cost at alpha 0.99 against 0.3",
        _NEGATIVE,
        lambda trials: {"": Sample.against(*_ends(trials, "alpha", FULL, "system_cost"))},
    ),
)
_COUNTS = (
    Claim(
        "flights-add-equilibria",
        "More flights give more pure equilibria",
        "count at 14 flights minus that at 6",
        _POSITIVE,
        _rise("count-flights", REDUCED, "equilibria"),
        "+.2f",
        needs_equilibria=False,
    ),
    Claim(
        "noise-removes-equilibria",
        "More uncertainty gives fewer pure equilibria",
        "count at sigma 45 minus that at 0",
        _NEGATIVE,
        _rise("count-sigma", REDUCED, "equilibria"),
        "+.2f",
        needs_equilibria=False,
    ),
    Claim(
        "noise-adds-failures",
        "More uncertainty makes rr-ccce fail more often",
        "failure rate at sigma 45 minus that at 0",
        _POSITIVE,
        _rise("count-sigma", REDUCED, "fallback_rate"),
        "+.0%",
        needs_equilibria=False,
    ),
)
CLAIMS = (*_HOURS, *_TRAFFIC, *_UNCERTAINTY, *_COUNTS)
