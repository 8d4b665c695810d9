"""No coordination, myopic and far-sighted advice, a trigger and rationing, on the same seeds."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from agents import Settings, rollout
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import estimate, saving
from agents.settings import NO_COORDINATOR
from agents.setup.foresight import saved_outlook
from cvq_lab.report import new_figure
from cvq_lab.tidy import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NONE, MYOPIC, FAR_SIGHTED = "no coordination", "myopic advice", "far-sighted advice"
TRIGGER, OTHER_DAYS, RATION = "trigger", "far-sighted advice, other days", "ration, enforced"
MEASURES = ("system_cost", "queue_wait", "takeoff_delay", "fuel_kg", *SHOWN_RATES, "flights_left")
_COLOURS = "#888888", "#E69F00", "#0072B2", "#009E73", "#332288", "#56B4E9"


def kinds_of(settings: Settings) -> dict[str, Settings]:
    """Each kind of advice by name. A trigger in `settings` is played with far-sighted "cent"."""
    plain = settings.replace(trigger=None)
    kinds = {
        NONE: plain.under(NO_COORDINATOR),
        MYOPIC: plain.replace(foresight=False),
        FAR_SIGHTED: plain.replace(foresight=True),
    }
    if settings.trigger is not None:
        kinds[TRIGGER] = settings.under("cent").replace(foresight=True)
    return kinds


def beside_the_demo_day(settings: Settings) -> dict[str, Settings]:
    """The advice with the outlook of 1 to 14 April, if that suits `settings`, and rationing."""
    plain, earlier = settings.replace(trigger=None), saved_outlook("newark")
    kinds = {RATION: plain.under("ration").replace(enforce=True)}
    if (earlier.cost_model, earlier.service_rates) != (settings.loaded_costs, settings.rates):
        return kinds
    return {OTHER_DAYS: plain.replace(outlook="newark").under(settings.coordinator)} | kinds


def compare_advice(
    kinds: Mapping[str, Settings],
    seeds: Sequence[int],
    agent: str,
    advance: Callable[[], object] = lambda: None,
) -> list[Row]:
    """Play each of the `kinds` of advice with obedient airlines, and with `agent` looking ahead.

    Returns a row for each, with an `Estimate` for each of `MEASURES`. Where the agent looks ahead,
    `gain` is the share of its cost that it saves, and `deviation_rate` is its own. `advance` is
    called after every episode.
    """
    rows = []
    for kind, variant in kinds.items():
        env = variant.make_env()
        complying: list[float] = []
        for airline in ("compliant", "lookahead"):
            figures, returns = [], []
            for seed in seeds:
                episode = rollout(env, {"*": "compliant", agent: airline}, seed)
                own_rate = episode.deviation_rates[agent]
                figures.append(episode.figures() | {"deviation_rate": own_rate})
                returns.append(episode.returns[agent])
                advance()
            row: Row = {"advice": kind, "airline": airline}
            row |= {name: estimate([each[name] for each in figures]) for name in MEASURES}
            if complying:
                row["gain"] = saving(returns, complying)
            complying = returns
            rows.append(row)
    return rows


def obedient(rows: Sequence[Row]) -> dict[str, Row]:
    """The rows in which every airline complies, by the kind of advice."""
    return {row["advice"]: row for row in rows if row["airline"] == "compliant"}


def advice_figure(rows: Sequence[Row], agent: str, labels: Mapping[str, str]) -> "Figure":
    """Draw the minutes, the fuel and what looking ahead gains, for the kinds in `labels`."""
    from matplotlib.ticker import PercentFormatter

    looking = {row["advice"]: row for row in rows if "gain" in row}
    complying, ahead = ([each[kind] for kind in labels] for each in (obedient(rows), looking))
    colours = [_COLOURS[list(looking).index(kind)] for kind in labels]
    panels = (
        ("Wait with engines on", "minutes a flight", complying, "queue_wait", ".2f"),
        ("Take-off delay", "minutes a flight", complying, "takeoff_delay", ".2f"),
        ("Fuel burnt in the queue", "kg", complying, "fuel_kg", ",.0f"),
        (f"{agent}'s gain by deviating", "share of its cost", ahead, "gain", ".1%"),
    )
    figure, grid = new_figure(1, len(panels), size=(11.5, 1 + 0.4 * len(labels)), sharey=True)
    for axes, (title, unit, shown, measure, spec) in zip(grid, panels, strict=True):
        means = [row[measure].mean for row in shown]
        bars = axes.barh(list(labels.values()), means, color=colours, height=0.6)
        axes.bar_label(bars, [format(mean, spec) for mean in means], padding=4)
        axes.set(title=title, xlabel=unit)
        axes.margins(x=0.3)
        axes.grid(visible=False, axis="y")
    grid[0].invert_yaxis()
    grid[-1].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
