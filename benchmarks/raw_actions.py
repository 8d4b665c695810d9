"""Repeat some points of the studies with a learner that sets each slot's bit and has no menu.

    python benchmarks/raw_actions.py [--steps N] [--workers N] [--out DIR]

`cvq study NAME --actions slots` does the same for a whole study. It needs the extra `train`.
"""

import argparse
import dataclasses
from pathlib import Path

from cvq_lab import terminal
from cvq_lab.studies import STUDIES, Study, run_study
from cvq_lab.studies.measures import print_rows

# For each study, the labels of the points to repeat.
CHOSEN = {
    "compliance": [
        ("paper", "rr-ccce", 0.08, 0.9),
        ("paper", "rr-ccce", 0.4, 0.7),
        ("paper", "rr-ccce", 0.4, 0.99),
        ("paper", "rr-nominal", 0.4, None),
        ("paper", "cent", 0.08, None),
    ],
    "misjudgement": [("paper", "rr-ccce", 0.0), ("paper", "rr-ccce", 4.0)],
    "exploitability": [("paper", "rr-ccce", "myopic"), ("paper", "rr-ccce", "far-sighted")],
}
MEASURES = "deviation_rate", "equilibrium_deviation_rate", "fallback_rate", "saving"


def thinned(study: Study) -> Study:
    """The study with only its chosen points, and no bounds."""
    by_labels = {tuple(point.labels.values()): point for point in study.points(study.size)}
    points = [dataclasses.replace(by_labels[each], bounded=False) for each in CHOSEN[study.name]]
    return dataclasses.replace(study, points=lambda size: points)


def main() -> None:
    """Print a table for each study."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, help="by default each study's own")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("out/raw-actions"), help="for resuming")
    arguments = parser.parse_args()
    for name in CHOSEN:
        study = thinned(STUDIES[name])
        steps = arguments.steps or study.size.steps
        size = dataclasses.replace(study.size, actions="slots", steps=steps)
        findings = run_study(study, size, arguments.out, workers=arguments.workers)
        if findings.failures:
            raise SystemExit(str(findings.failures[0]))
        terminal.say(f"{name}, {steps:,} steps\n")
        print_rows(findings.summary, findings.keys, MEASURES)


if __name__ == "__main__":
    main()
