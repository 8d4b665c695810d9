"""The ladder of authority in one world, played by obedient airlines and by shipped learners."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from agents import Settings, evaluate, reference, scenario
from agents.measures.counts import share
from cvq_lab.experiments.advice import FAR_SIGHTED, MYOPIC, NONE, TRIGGER
from cvq_lab.experiments.ladder import CENT, RATION, rungs_of
from cvq_lab.report import legend, new_figure
from cvq_lab.tidy import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EPISODES = 200
CAPTION = (
    f"Five airlines for an hour, when a minute with engines on costs twice a minute at the gate. "
    f"Means of {EPISODES} hours. The learners are shipped per-flight policies, one training each."
)
_TASKS = {TRIGGER: "trust-v1", RATION: "virtual-queue-v1"}


def rungs() -> dict[str, tuple[Settings, Path]]:
    """Each rung's settings and its learners' file. The advice is rr-ccce's, which starts sooner."""
    task = scenario("engines-on-v1")
    pure = task.settings.replace(coordinator="rr-ccce", method="auto")
    return {
        name: (settings, reference.FOLDER / f"{_TASKS.get(name, 'ladder/' + _stem(name))}.npz")
        for name, settings in rungs_of(dataclasses.replace(task, settings=pure)).items()
    }


def _stem(rung: str) -> str:
    return rung.replace(" ", "-")


def play(seed: int) -> list[Row]:
    """Return each rung's figures when it is "obeyed", and when the airlines have "learned"."""
    return [
        {
            "rung": name,
            "obeyed": evaluate(settings, "compliant", EPISODES, seed).figures(),
            "learned": evaluate(settings, policy, EPISODES, seed).figures(),
        }
        for name, (settings, policy) in rungs().items()
    ]


def finding(rows: list[Row]) -> str:
    """Say what the learners cost under three rungs, against no coordination."""
    costs = {row["rung"]: row["learned"]["system_cost"] for row in rows}
    myopic, far, central = (
        f"{share(costs[name] - costs[NONE], costs[NONE]):+.0%}"
        for name in (MYOPIC, FAR_SIGHTED, CENT)
    )
    return (
        f"Against no coordination, the learners' cost changes by {myopic} under myopic advice, by "
        f"{far} under far-sighted advice, and by {central} when the central optimum's number of "
        "pushes is enforced. With no coordination, to obey is to push every flight at once."
    )


def figure(rows: list[Row]) -> "Figure":
    """Draw each rung's system cost and wait with engines on, obeyed and learned."""
    drawn, grid = new_figure(1, 2, size=(10.5, 4), sharey=True)
    panels = (
        ("system_cost", "System cost", ",.0f"),
        ("queue_wait", "Minutes with engines on", ".1f"),
    )
    series = ("obeyed", -0.2, "if all obey", "#BBBBBB"), ("learned", 0.2, "learners", "#332288")
    for axes, (measure, title, spec) in zip(grid, panels, strict=True):
        for who, shift, label, shade in series:
            values = [row[who][measure] for row in rows]
            places = [index + shift for index in range(len(rows))]
            bars = axes.barh(places, values, 0.4, color=shade, label=label)
            axes.bar_label(bars, [format(value, spec) for value in values], padding=3, fontsize=9)
        axes.set_title(title)
        axes.margins(x=0.12)
        axes.grid(visible=False, axis="y")
    grid[0].set_yticks(range(len(rows)), [row["rung"] for row in rows])
    grid[0].invert_yaxis()
    legend(drawn)
    return drawn
