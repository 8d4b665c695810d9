"""Measure far-sighted advice on unseen hours that end: what one airline gains, and the system cost.

    python benchmarks/foresight.py [--coordinator full-ccce] [--sigma 0.08] [--myopic]

Sigma is in a medium flight's minutes. Gains are shares of airline_0's cost when it complies.
"""

import argparse

from agents import Lookahead, Settings, evaluate, hindsight
from agents.measures.intervals import Estimate, relative_change
from cvq_env.costs import PRESETS
from cvq_lab import terminal

WORLDS = (
    ("paper", None),
    ("authors-code", None),
    ("paper", {"taxiway_factor": 4}),
    ("engines-on", None),
)
AGENT, SEED = "airline_0", 2026


def gain(returns, complying) -> Estimate:
    change = relative_change(returns, complying)
    return Estimate(-change.mean, change.half_width)


def measure(settings: Settings, hours: int, searched: int) -> list[str]:
    """The cells of one row."""
    complying = evaluate(settings, "compliant", hours, SEED).returns(AGENT)
    ahead = evaluate(settings, {AGENT: Lookahead(), "*": "compliant"}, hours, SEED).returns(AGENT)
    found = hindsight(settings.make_batch(searched), AGENT, seed=SEED)
    upper = format(gain(found.best_return, found.complying_return), ".1%")
    if not found.exact.all():
        upper += f" (best found in {(~found.exact).sum()})"
    advised, myopic, pushing = (
        evaluate(variant, "compliant", 4000, SEED).figures()
        for variant in (settings, settings.replace(foresight=False), settings.under("none"))
    )
    cost = advised["system_cost"]
    return [
        format(gain(ahead, complying), ".1%"),
        upper,
        f"{cost:,.0f}",
        f"{cost / pushing['system_cost']:.3f}",
        f"{cost / myopic['system_cost']:.3f}",
        f"{advised['fallback_rate']:.1%}",
    ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coordinator", default="rr-ccce")
    parser.add_argument("--sigma", type=float, default=0.0)
    parser.add_argument("--myopic", action="store_true", help="measure advice with no outlook")
    parser.add_argument("--hours", type=int, default=1000, help="for the lookahead gain")
    parser.add_argument("--searched", type=int, default=200, help="hours for the hindsight gain")
    given, rows = parser.parse_args(), []
    for cost_model, costs in WORLDS:
        settings = Settings(
            cost_model=cost_model,
            costs=costs,
            minutes=60,
            sigma=given.sigma * PRESETS[cost_model].weights[1],
            coordinator=given.coordinator,
            method="compiled" if given.coordinator == "full-ccce" else "auto",
            foresight=not given.myopic,
        )
        rows.append([settings.costs_name, *measure(settings, given.hours, given.searched)])
    ratios = "of push-all's", "of myopic's"
    terminal.print_table(
        ["costs", "lookahead", "hindsight", "system cost", *ratios, "fallback"], rows
    )


if __name__ == "__main__":
    main()
