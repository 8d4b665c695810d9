"""The paper's figures. Each function gives a figure and the tidy rows that it draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cvq_lab.paper.claims import EPOCH_SECONDS, EQUILIBRIA, REDUCED
from cvq_lab.paper.experiments import (
    COMPARED,
    ENUMERATED,
    HOUR_EPOCHS,
    HOUR_SIGMAS,
    MECHANISMS,
    PAPER_FLIGHTS,
    Row,
    sigma_under,
)
from cvq_lab.paper.trials import Measured, Sample, Trials
from cvq_lab.report import colour, legend, marker, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawn = tuple["Figure", list[Row]]


@dataclass(frozen=True)
class Panel:
    """One figure of the trials against the setting that an experiment varies."""

    experiment: str
    figure: str
    label: str
    mechanisms: Sequence[str] = EQUILIBRIA
    statistic: Callable[[Sample], Measured] = Sample.mean
    baseline: str | None = None  # shows the change against this mechanism instead
    most_flights: int | None = None

    @property
    def setting(self) -> str:
        """What the x axis shows."""
        name = self.experiment.removeprefix("count-")
        return name if name in ("sigma", "alpha") else "flights"

    def measured(self, trials: Trials, mechanism: str, level: float) -> Measured:
        """One point."""
        where = {self.setting: level}
        sample = trials.sample(self.experiment, mechanism, self.figure, **where)
        if self.baseline is None:
            return self.statistic(sample)
        return sample.against(trials.sample(self.experiment, self.baseline, self.figure, **where))


def _series(
    axes: "Axes", xs: Sequence[float], found: Sequence[Measured], label: str, **style: Any
) -> None:
    below = [max(0, each.value - each.low) for each in found]
    above = [max(0, each.high - each.value) for each in found]
    style = {"color": colour(label), "marker": marker(label), "markersize": 4.5, **style}
    values = [each.value for each in found]
    axes.errorbar(xs, values, [below, above], label=label, linewidth=1.3, elinewidth=0.8, **style)


def _percent(axis: Any) -> None:
    from matplotlib.ticker import PercentFormatter

    axis.set_major_formatter(PercentFormatter(1))


def _draw(axes: "Axes", trials: Trials, panel: Panel, suffix: str = "", **style: Any) -> list[Row]:
    levels = trials.levels(panel.experiment, panel.setting)
    levels = [x for x in levels if panel.most_flights is None or x <= panel.most_flights]
    xs = [sigma_under(trials.cost_model, x) if panel.setting == "sigma" else x for x in levels]
    rows = []
    for index, mechanism in enumerate(panel.mechanisms):
        found = [panel.measured(trials, mechanism, level) for level in levels]
        # Equal series would hide one another.
        nudge = 0.005 * (xs[-1] - xs[0]) * (index - (len(panel.mechanisms) - 1) / 2)
        nudged = xs if axes.get_xscale() == "log" else [x + nudge for x in xs]
        _series(axes, nudged, found, mechanism + suffix, **style)
        names = {"cost_model": trials.cost_model, "mechanism": mechanism + suffix}
        rows += [
            names | {panel.setting: x, "quantity": panel.label, **each._asdict()}
            for x, each in zip(xs, found, strict=True)
        ]
    axes.set(xlabel=panel.setting, ylabel=panel.label)
    if panel.baseline or panel.figure.endswith("rate"):
        _percent(axes.yaxis)
    return rows


def _grid(presets: Sequence[Trials], panels: Sequence[Panel]) -> Drawn:
    """A row of panels for each cost model."""
    figure, grid = new_figure(len(presets), len(panels), squeeze=False, size=(12, 6.6))
    rows = []
    for trials, row in zip(presets, grid, strict=True):
        for axes, panel in zip(row, panels, strict=True):
            rows += _draw(axes, trials, panel)
        row[0].set_title(f"{trials.cost_model} costs", loc="left", fontweight="bold")
    legend(figure)
    # Laying out eight panels takes a second, and would be done again for each file format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine("none")
    return figure, rows


def solve_time(presets: Sequence[Trials]) -> Drawn:
    """Median seconds against flights, with the four-minute line."""
    figure, grid = new_figure(1, len(presets), sharey=True, size=(11, 4.8))
    label, rows = "median seconds for a plan", []
    fast = Panel("flights", "solve_time", label, MECHANISMS, Sample.median)
    listed = Panel("listed", "solve_time", label, ENUMERATED, Sample.median)
    for trials, axes in zip(presets, grid, strict=True):
        axes.set(xscale="log", yscale="log", title=f"{trials.cost_model} costs")
        rows += _draw(axes, trials, fast)
        rows += _draw(axes, trials, listed, ", enumerated", linestyle="--", fillstyle="none")
        axes.axhline(EPOCH_SECONDS, color="#555555", linestyle=":")
        axes.annotate(
            "one epoch: 4 minutes", (6, EPOCH_SECONDS), (0, -12), textcoords="offset points"
        )
        ticks = [6, 8, 10, 14, 20, 30, 40, 60]
        axes.set_xticks(ticks, list(map(str, ticks)))
        axes.set_xticks([], minor=True)
    legend(figure, 4)
    return figure, rows


def delay_cost(presets: Sequence[Trials]) -> Drawn:
    """The cost of one epoch against flights."""
    most, label = PAPER_FLIGHTS[-1], "cost against fcfs"
    return _grid(
        presets,
        [
            Panel("flights", "system_cost", "mean cost", COMPARED, most_flights=most),
            Panel("flights", "system_cost", label, MECHANISMS, baseline="fcfs", most_flights=most),
            Panel("flights", "system_cost", f"{label}, to 60", MECHANISMS, baseline="fcfs"),
            Panel("punctual", "system_cost", f"{label}, none late", MECHANISMS, baseline="fcfs"),
        ],
    )


def robustness(presets: Sequence[Trials], experiment: str) -> Drawn:
    """Cost, deviation rate and fallback rate against "sigma" or "alpha"."""
    return _grid(
        presets,
        [
            Panel(experiment, "system_cost", "cost against fcfs", MECHANISMS, baseline="fcfs"),
            Panel(experiment, "any_deviation_rate", "some airline deviates", statistic=Sample.rate),
            Panel(experiment, "deviation_rate", "deviation rate per airline"),
            Panel(experiment, "fallback_rate", "fallback rate", statistic=Sample.rate),
        ],
    )


def equilibria(presets: Sequence[Trials]) -> Drawn:
    """The number of CC-PNE and how often there is none, against flights and against sigma."""
    return _grid(
        presets,
        [
            panel
            for experiment in ("count-flights", "count-sigma")
            for panel in (
                Panel(experiment, "equilibria", "mean number of CC-PNE", [REDUCED]),
                Panel(experiment, "fallback_rate", "failure rate", [REDUCED], Sample.rate),
            )
        ],
    )


def departures(flights: Sequence[Any]) -> Drawn:
    """How many flights become eligible for each runway in each epoch."""
    figure, axes = new_figure(size=(8, 3.2))
    rows, epochs = [], range(HOUR_EPOCHS)
    for runway, shade in enumerate(("#332288", "#999933")):
        due = [max(0, -(-f.scheduled // 4)) for f in flights if f.runway == runway]
        counts = [due.count(epoch) for epoch in epochs]
        places = [epoch + 0.4 * runway - 0.2 for epoch in epochs]
        axes.bar(places, counts, 0.4, color=shade, label=f"runway {runway}")
        rows += [{"runway": runway, "epoch": t, "flights": counts[t]} for t in epochs]
    axes.axhline(2, color="#555555", linestyle=":", label="a runway's service rate")
    axes.set(xlabel="epoch", ylabel="flights becoming eligible", xticks=epochs)
    axes.yaxis.get_major_locator().set_params(integer=True)
    legend(figure)
    return figure, rows


def _hour_panel(axes: "Axes", trials: Trials, experiment: str) -> list[Row]:
    rows, mechanisms = [], [name for name in COMPARED if name != "fcfs"]
    for place, mechanism in enumerate(mechanisms):
        for sigma, offset, fill in zip(HOUR_SIGMAS, (-0.15, 0.15), ("full", "none"), strict=True):
            sample = trials.sample(experiment, mechanism, sigma=sigma)
            found = sample.against(trials.sample(experiment, "fcfs", sigma=sigma))
            _series(axes, [place + offset], [found], mechanism, fillstyle=fill, markersize=7)
            names = {"cost_model": trials.cost_model, "experiment": experiment}
            scaled = sigma_under(trials.cost_model, sigma)
            rows.append(names | {"mechanism": mechanism, "sigma": scaled, **found._asdict()})
    axes.axhline(0, color=colour("fcfs"), linewidth=1.3, zorder=1)
    axes.axhspan(-0.089, -0.06, color="#DDDDDD", zorder=0)
    axes.set_xticks(range(len(mechanisms)), mechanisms)
    axes.set_title(f"{experiment.replace('-', ' ')}, {trials.cost_model} costs")
    _percent(axes.yaxis)
    return rows


def hours(presets: Sequence[Trials]) -> Drawn:
    """The accumulated cost against that of fcfs, on the fixed hour and on drawn ones."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    figure, grid = new_figure(len(presets), 2, sharey="row", squeeze=False, size=(10, 6.2))
    rows = []
    for trials, row in zip(presets, grid, strict=True):
        for axes, experiment in zip(row, ("fixed-hour", "drawn-hours"), strict=True):
            rows += _hour_panel(axes, trials, experiment)
        row[0].set_ylabel("an hour's cost against fcfs")
    dot: dict[str, Any] = {"color": "#555555", "marker": "o", "linestyle": ""}
    keys = [
        Line2D([], [], label="sigma 0", **dot),
        Line2D([], [], label="sigma 100 (0.4 under paper costs)", fillstyle="none", **dot),
        Line2D([], [], label="fcfs", color=colour("fcfs")),
        Patch(label="the paper's saving, 6.0% to 8.9%", color="#DDDDDD"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure, rows
