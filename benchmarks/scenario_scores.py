"""Print the focal agents' mean return in every scenario, for the scripted airlines or others.

    python benchmarks/scenario_scores.py [AIRLINE ...]

An airline is a name or a policy's file. A dash marks a scenario that a policy does not fit.
"""

import argparse

from agents import SCENARIOS, Airline, Lineup, Scenario, make_airline
from cvq_lab import terminal


def score(frozen: Scenario, airline: Airline) -> str:
    """The mean return, as text."""
    try:
        Lineup(frozen.settings.make_env(), dict.fromkeys(frozen.focal, airline), partial=True)
    except ValueError:
        return "-"
    return f"{frozen.evaluate(airline).returns(frozen.focal).mean():,.1f}"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    usual = ["compliant", "rational", "best-response", "push-all", "learned"]
    parser.add_argument("airlines", nargs="*", default=usual)
    names = parser.parse_args().airlines
    airlines = [make_airline(name) for name in names]
    rows = [
        [name, *(score(frozen, each) for each in airlines)] for name, frozen in SCENARIOS.items()
    ]
    terminal.print_table(["scenario", *names], rows)


if __name__ == "__main__":
    main()
