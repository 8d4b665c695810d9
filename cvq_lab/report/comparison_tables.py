"""A comparison's summary in words, the same for the terminal and the report."""

from collections.abc import Sequence

from agents import Settings
from cvq_lab.captions import advice_rates, gates_note, obedience_note
from cvq_lab.experiments.comparison import fallback_warning
from cvq_lab.intervals import Estimate
from cvq_lab.tidy import Row

POOLING = (
    "An airline's minutes pool all its flights, while the airport's are a mean of episodes, so "
    "busy episodes weigh more here."
)


def _with_interval(row: Row, figure: str, style: str) -> str:
    return format(Estimate(row[figure], row[f"{figure}_half_width"]), style)


def cost_table(rows: Sequence[Row], settings: Settings) -> list[dict[str, str]]:
    """Cost, deviation, fallback and any punishment, by heading."""
    return [
        {
            "mechanism": row["mechanism"],
            "advice": row["advice"],
            "system cost": _with_interval(row, "system_cost", ",.1f"),
            "against fcfs": _with_interval(row, "change_against_fcfs", "+.1%"),
            "deviation, per airline": f"{row['deviation_rate']:.1%}",
            "deviation, any airline": f"{row['any_deviation_rate']:.1%}",
            **{heading: f"{row[name]:.1%}" for name, heading in advice_rates(settings).items()},
            "solve time, ms an epoch": f"{1000 * row['solve_time']:.2f}",
        }
        for row in rows
    ]


def physical_table(rows: Sequence[Row]) -> list[dict[str, str]]:
    """The minutes per flight, an episode's fuel and flights left, and the Gini, by heading."""
    headings = {
        "gate_hold": ("gate hold", ".2f"),
        "queue_wait": ("runway queue, engines on", ".2f"),
        "takeoff_delay": ("take-off delay", ".2f"),
        "flights_left": ("flights left", ".2f"),
        "fuel_kg": ("fuel, kg", ",.0f"),
        "co2_kg": ("CO2, kg", ",.0f"),
        "delay_gini": ("Gini, of delays", ".2f"),
    }
    return [
        {"mechanism": row["mechanism"]}
        | {heading: format(row[figure], spec) for figure, (heading, spec) in headings.items()}
        for row in rows
    ]


def notes(rows: Sequence[Row], settings: Settings) -> list[str]:
    """Notes for the tables: on fallbacks, outlooks, untested advice and the gates."""
    found = [
        fallback_warning(row["mechanism"], row["fallback_rate"], row["fallback_reasons"], settings)
        for row in rows
    ]
    if settings.outlook is not None:
        used = ", ".join(f"{row['mechanism']}: {row['outlook']}" for row in rows if row["outlook"])
        found.append(f"Each kind of mechanism needs an outlook of its own, and had it ({used}).")
    unweighed = [
        (row["mechanism"], settings.airlines)
        for row in rows
        if row["advice"] != "none" and not (row["deviation_rate"] or row["claimed_equilibrium"])
    ]
    left = gates_note({row["mechanism"]: row["flights_left"] for row in rows}, settings)
    return [note for note in (*found, obedience_note(unweighed), left) if note]
