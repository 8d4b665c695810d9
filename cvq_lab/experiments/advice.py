"""No coordination, myopic and far-sighted advice, and a trigger, on the same seeds."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from agents import Settings, rollout
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import estimate, saving
from agents.settings import NO_COORDINATOR
from cvq_lab.report import new_figure
from cvq_lab.tidy import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NONE, MYOPIC, FAR_SIGHTED = "no coordination", "myopic advice", "far-sighted advice"
TRIGGER = "trigger"
MEASURES = ("system_cost", "queue_wait", "takeoff_delay", *SHOWN_RATES, "flights_left")
_COLOURS = "#888888", "#E69F00", "#0072B2", "#009E73"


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


def compare_advice(
    settings: Settings,
    seeds: Sequence[int],
    agent: str,
    advance: Callable[[], object] = lambda: None,
) -> list[Row]:
    """Play each kind of advice with obedient airlines, and with `agent` looking ahead.

    Returns a row for each, with an `Estimate` for each of `MEASURES`. Where the agent looks ahead,
    `gain` is the share of its cost that it saves, and `deviation_rate` is its own. `advance` is
    called after every episode.
    """
    rows = []
    for kind, variant in kinds_of(settings).items():
        env = variant.with_traffic(settings.loaded).make_env()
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


def advice_figure(rows: Sequence[Row], agent: str) -> "Figure":
    """Draw the wait with engines on, the take-off delay and what looking ahead gains."""
    from matplotlib.ticker import PercentFormatter

    complying, ahead = list(obedient(rows).values()), [row for row in rows if "gain" in row]
    panels = (
        ("Wait with engines on", "minutes a flight", complying, "queue_wait", ".2f"),
        ("Take-off delay", "minutes a flight", complying, "takeoff_delay", ".2f"),
        (f"What {agent} gains by deviating", "share of its cost", ahead, "gain", ".1%"),
    )
    figure, grid = new_figure(1, len(panels), size=(10.5, 2.6), sharey=True)
    for axes, (title, unit, shown, measure, spec) in zip(grid, panels, strict=True):
        means = [row[measure].mean for row in shown]
        bars = axes.barh(list(obedient(rows)), means, color=_COLOURS, height=0.6)
        axes.bar_label(bars, [format(mean, spec) for mean in means], padding=4)
        axes.set(title=title, xlabel=unit)
        axes.margins(x=0.2)
        axes.grid(visible=False, axis="y")
    grid[0].invert_yaxis()
    grid[-1].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
