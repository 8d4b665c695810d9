"""How each measure is named and printed."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cvq_lab import terminal
from cvq_lab.studies.findings import estimate_of, values_of
from cvq_lab.tidy import Row

_HEADER_WIDTH = 11


class Measure(NamedTuple):
    """Its label, and the format of its numbers."""

    label: str
    spec: str


MEASURES = {
    "return": Measure("return", ",.0f"),
    "gain": Measure("gain over complying", "+,.1f"),
    "saving": Measure("saving over complying", "+.1%"),
    "push-all": Measure("push-all saves", "+.1%"),
    "lookahead": Measure("lookahead saves", "+.1%"),
    "learned": Measure("the learner saves", "+.1%"),
    "hindsight": Measure("hindsight saves", "+.1%"),
    "deviation_rate": Measure("deviation rate", ".1%"),
    "equilibrium_deviation_rate": Measure("deviation from an equilibrium", ".1%"),
    "any_deviation_rate": Measure("epochs with any deviation", ".1%"),
    "fallback_rate": Measure("fallback rate", ".1%"),
    "more": Measure("more pushes", ".0%"),
    "fewer": Measure("fewer pushes", ".0%"),
    "other": Measure("other flights", ".0%"),
    "deviator_gain": Measure("deviator's gain", "+,.2f"),
    "others_loss": Measure("others' loss", "+,.2f"),
    "regret_share": Measure("regret, of cost", ".2%"),
    "system_cost": Measure("system cost", ",.0f"),
    "system_cost_change": Measure("system cost against complying", "+.1%"),
    "runway_queue": Measure("runway queue, aircraft", ".2f"),
    "queue_wait": Measure("queue wait, minutes", ".2f"),
    "gate_hold": Measure("gate hold, minutes", ".2f"),
    "takeoff_delay": Measure("take-off delay, minutes", ".2f"),
    "fuel_kg": Measure("queueing fuel, kg an episode", ",.0f"),
    "delay_gini": Measure("Gini of airlines' delays", ".3f"),
    "cost_per_flight": Measure("cost a flight", ",.2f"),
    "nash_gap": Measure("Nash gap", ".1%"),
    "worth": Measure("system cost that advice saves", "+.1%"),
    "flights_left": Measure("flights left", ".1f"),
}


def worded(rows: Iterable[Row], keys: Sequence[str], measures: Sequence[str]) -> list[Row]:
    """Rows of the summary as text, with each mean beside its interval."""
    return [
        {key.replace("_", " "): "-" if row[key] is None else str(row[key]) for key in keys}
        | {
            MEASURES[name].label: format(estimate_of(row, name), MEASURES[name].spec)
            for name in measures
        }
        for row in rows
    ]


def print_rows(rows: list[Row], keys: Sequence[str], measures: Sequence[str]) -> None:
    """Print `measures` as a table, after those of `keys` in which the rows differ."""
    keys = [key for key in keys if len(values_of(rows, key)) > 1]
    table = worded(rows, keys, measures)
    terminal.print_table(
        [textwrap.fill(header, _HEADER_WIDTH) for header in table[0]],
        [[cell.replace(" ± ", "±") for cell in row.values()] for row in table],
        left=range(len(keys)),
    )
    terminal.say()
