"""What `--by-airline` prints."""

from collections.abc import Mapping
from typing import Annotated

import typer

from agents.measures.intervals import Estimate
from cvq_lab import terminal

ByAirline = Annotated[
    bool, typer.Option("--by-airline", help="Add each airline's own cost, delay and fuel.")
]
Figures = Mapping[str, Mapping[str, float]]  # by airline, as `Evaluation.by_airline` gives them

_COLUMNS = {
    "flights": ("flights", ",.1f"),
    "cost_per_flight": ("cost a flight", ",.2f"),
    "gate_hold": ("gate hold", ".2f"),
    "queue_wait": ("queue wait", ".2f"),
    "takeoff_delay": ("take-off delay", ".2f"),
    "fuel_kg": ("fuel, kg", ",.0f"),
    "deviation_rate": ("deviation", ".1%"),
}
UNITS = (
    "Flights and fuel are per episode, and times are minutes a flight. The fuel is burned in the "
    "runway queue. An airline's cost is weighted by aircraft class, unlike the system's."
)


def airline_table(groups: Mapping[str, Figures], heading: str) -> list[dict[str, str]]:
    """A row of text for each airline of each group, such as a mechanism. One group is not named."""
    rows = []
    for group, figures in groups.items():
        for index, (airline, own) in enumerate(figures.items()):
            row = {heading: "" if index else group} if len(groups) > 1 else {}
            row["airline"] = airline
            row |= {title: format(own[name], spec) for name, (title, spec) in _COLUMNS.items()}
            if "nash_gap" in own:
                gap = Estimate(own["nash_gap"], own["nash_gap_half_width"])
                row["Nash gap"] = f"{gap:z.1%}"
            rows.append(row)
    return rows


def print_by_airline(groups: Mapping[str, Figures], heading: str = "", title: str = "") -> None:
    """Print `airline_table` under a `title`, and its units."""
    rows = airline_table(groups, heading)
    headers = list(dict.fromkeys(header for row in rows for header in row))
    terminal.say(f"\n{title or 'By airline'}:\n")
    terminal.print_table(
        ["\n".join(header.rsplit(" ", 1)) for header in headers],
        [[row.get(header, "-") for header in headers] for row in rows],
        left=range(1 + (len(groups) > 1)),
    )
    terminal.say(f"\n{UNITS}")
