"""Train at full size where the answer is known, and print what was measured beside it.

    python benchmarks/known_answers.py [--seeds 3] [--steps N]

One learner plays among four compliant airlines, with sigma 0. Each seed is a new training, scored
on the scenario's 2,000 unseen episodes. The exit status is 1 if any requirement is missed. It
needs the extra `train`.
"""

import argparse
import operator
import sys
import time
from collections.abc import Iterator

from agents import scenario, train
from cvq_lab import terminal

MOST_SECONDS = 300
RELATIONS = {"<": operator.lt, ">": operator.gt, ">=": operator.ge}
# For each scenario and discount: a figure, and the number or the scripted airline that bounds it.
KNOWN: dict[tuple[str, float], list[tuple[str, str, float | str]]] = {
    ("hour-v0", 0): [("regret_share", "<", 0.01)],
    ("hour-cent-v0", 0): [("deviator_gain", ">", 0), ("return", ">", "compliant")],
    ("hour-v0", 0.99): [("return", ">=", "push-all")],
    ("hour-authors-v0", 0.99): [("return", ">", "push-all"), ("return", ">", "compliant")],
}


def rows(name: str, discount: float, seed: int, steps: int | None) -> Iterator[list[str]]:
    """Train once, and yield a row for each requirement."""
    frozen, start = scenario(name), time.perf_counter()
    policy = train(frozen.training(discount=discount, seed=seed, steps=steps))
    measured = {"seconds": time.perf_counter() - start, **frozen.score(policy)}
    for figure, relation, bound in [*KNOWN[name, discount], ("seconds", "<", MOST_SECONDS)]:
        value = frozen.score(bound)[figure] if isinstance(bound, str) else bound
        whose = f" ({bound})" if isinstance(bound, str) else ""
        verdict = "met" if RELATIONS[relation](measured[figure], value) else "MISSED"
        found = f"{measured[figure]:.6g}", f"{relation} {value:.6g}{whose}"
        yield [name, f"{discount:g}", str(seed), figure, *found, verdict]


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--steps", type=int, help="by default, as many as cvq train takes")
    arguments, table = parser.parse_args(), []
    with terminal.progress("Trainings", len(KNOWN) * arguments.seeds) as advance:
        for name, discount in KNOWN:
            for seed in range(arguments.seeds):
                table.extend(rows(name, discount, seed, arguments.steps))
                advance()
    headers = ["scenario", "discount", "seed", "figure", "measured", "required", ""]
    terminal.print_table(headers, table, left=(0, 3, 5, 6))
    return int(any(row[-1] != "met" for row in table))


if __name__ == "__main__":
    sys.exit(main())
