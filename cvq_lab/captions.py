"""Settings in words: the caption above a table, and the notes beside it."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from agents import Settings
from agents.scripted import Rational
from agents.settings import NO_COORDINATOR
from agents.setup.parts import lineup_of, lineup_text
from cvq_env import BusyEpoch, CostModel, PoissonTraffic, Schedule, SchedulePool
from cvq_env.costs import CostFunction
from cvq_env.flights import EPOCH_MINUTES
from cvq_lab import terminal

_MOST_NAMED = 3
_LONG_RUN = 10_000  # epochs


def _airlines(traffic: PoissonTraffic | BusyEpoch) -> str:
    shares = ", ".join(f"{share:.3g}" for share in traffic.airline_shares or ())
    return f"{traffic.airlines} airlines" + f" with shares of {shares}" * bool(shares)


def _traffic(settings: Settings) -> str:
    traffic = settings.loaded
    if isinstance(traffic, Schedule):
        return str(traffic.summary)
    if isinstance(traffic, PoissonTraffic):
        lasting = "" if traffic.minutes is None else f" for {traffic.minutes} minutes"
        return f"Poisson traffic: {traffic.rate:g} flights a minute{lasting}, {_airlines(traffic)}"
    if isinstance(traffic, BusyEpoch):
        return f"A busy epoch: {traffic.flights} flights, {_airlines(traffic)}"
    flights = sum(map(len, traffic.schedules))
    return f"Each episode draws one of {len(traffic.schedules)} schedules ({flights:,} flights)"


def _cut_off(settings: Settings) -> str:
    """A line on the flights that `epochs` leaves out, if there are any."""
    traffic = settings.loaded
    if settings.epochs is None or isinstance(traffic, PoissonTraffic | BusyEpoch):
        return ""
    days = traffic.schedules if isinstance(traffic, SchedulePool) else [traffic]
    times = [flight.scheduled for day in days for flight in day]
    last = EPOCH_MINUTES * (settings.epochs - 1)
    if not (late := sum(time > last for time in times)):
        return ""
    return (
        f"\nWarning: {late:,} of {len(times):,} flights are due after the last epoch, at minute "
        f"{last:,}. A day starts at midnight: choose a part of it with --hours, such as 6-7."
    )


def caption(settings: Settings, players: str | None = None) -> str:
    """What was read and assumed, the airport's constants, and the airlines or else `players`."""
    players = players or f"airlines {lineup_text(settings.airlines)}"
    rates = ", ".join(f"{rate:g}" for rate in settings.rates)
    belief = "" if settings.belief is None else f" (believed {settings.belief})"
    foresight = "far-sighted advice; " if settings.foresight else ""
    if (trigger := settings.trigger) is not None:
        foresight += f"a trigger of {getattr(trigger, 'epochs', trigger)} epoch(s); "
    foresight += "allowances enforced; " * settings.enforce
    return (
        f"{_traffic(settings)}\nService rates {rates} an epoch; {costs_label(settings)}; "
        f"sigma {settings.true_sigma}{belief}; alpha {settings.alpha}; {foresight}"
        f"{players}{_cut_off(settings)}"
    )


def advice_rates(*settings: Settings) -> dict[str, str]:
    """The headings of the rates that stand beside a deviation rate, by the figures' names."""
    headings = {"fallback_rate": "fallback"}
    if any(each.trigger is not None for each in settings):
        headings["punishment_rate"] = "punished"
    if any(each.enforce for each in settings):
        headings["refusal_rate"] = "refused"
    return headings


def costs_label(settings: Settings) -> str:
    """The costs with any changed constants, such as "paper costs (taxiway_factor=4)"."""
    name, bracket, changes = settings.costs_name.partition(" (")
    return f"{name} costs{bracket}{changes}"


def queue_note(*cost_models: CostModel | CostFunction) -> str:
    """A sentence on what the runway queue costs a pushed flight, true of all of `cost_models`.

    It ends in a space, and is empty if they differ or one is a user's function.
    """
    priced = {m.queue_factor > 0 if isinstance(m, CostModel) else None for m in cost_models}
    if priced == {False}:
        return "A pushed flight stops costing, however long it queues. "
    if priced == {True}:
        return "A pushed flight pays for its wait behind the aircraft already in the queue. "
    return ""


def obedience_note(unweighed: Iterable[tuple[str, Any]]) -> str:
    """Explain a deviation rate of 0 that says nothing about the advice, or return "".

    `unweighed` has the coordinator and the airlines of each row in which no airline deviated and
    no equilibrium was claimed.
    """
    names = dict.fromkeys(
        coordinator
        for coordinator, airlines in unweighed
        if coordinator != NO_COORDINATOR
        and any(airline in ("rational", Rational()) for airline in lineup_of(airlines).values())
    )
    if not names:
        return ""
    return (
        f"Under {', '.join(names)}, rational airlines show no deviation because they follow all "
        "advice that claims no equilibrium. To see whether it is worth following, use "
        "best-response airlines."
    )


def gates_note(flights_left: Mapping[str, float], settings: Settings | None = None) -> str:
    """Say how many flights the named rows leave at the gate, or return "" if none does.

    Of many rows it names the worst. With `settings`, it suggests --minutes where that would help.
    """
    if not (left := {name: count for name, count in flights_left.items() if count > 0}):
        return ""
    counts = {
        name: f"{count:,.0f}" if count >= 100 else f"{count:.3g}" for name, count in left.items()
    }
    if len(left) <= _MOST_NAMED:
        found = ", ".join(count + f" ({name})" * bool(name) for name, count in counts.items())
    else:
        worst = max(left, key=left.__getitem__)
        found = f"up to {counts[worst]} ({worst}), in {len(left):,} of {len(flights_left):,} rows"
    mend = ""
    if settings is not None and settings.schedule is None and settings.epochs is None:
        endless = isinstance(settings.loaded, PoissonTraffic) and settings.loaded.minutes is None
        mend = " --minutes 60 gives the gates time to empty." * endless
    return f"Flights left at the gate per episode: {found}. Their later cost is not counted.{mend}"


WORST_GAP = (
    "The worst airline is chosen on the usual episodes and measured on as many others, since the "
    "largest of several noisy gaps would be too high."
)


def schedule_note(settings: Settings) -> str:
    """Say that a search on a published schedule finds larger gaps, or return "" if it is drawn."""
    if isinstance(settings.loaded, PoissonTraffic | BusyEpoch):
        return ""
    return (
        "The search knows the published schedule, of which learners see nothing ahead. So what it "
        "gains here does not compare with a gap on drawn traffic."
    )


@functools.cache
def _say_once(text: str) -> None:
    terminal.say(text, stderr=True)


def suggest_compiled(settings: Settings, epochs: float) -> None:
    """Before a run of so many `epochs` in all, say once if `--method compiled` would shorten it."""
    slow = settings.coordinator == "full-ccce" and settings.method == "auto"
    if slow and epochs >= _LONG_RUN and isinstance(settings.loaded_costs, CostModel):
        _say_once(
            "This is a long run under full-ccce. --method compiled is faster, though it may choose "
            "another of several equally cheap plans."
        )
