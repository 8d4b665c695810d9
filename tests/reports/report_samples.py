"""Awkward names and a schedule that uses them, for the tests of reports and pictures."""

import csv

from cvq_env import Flight, write_schedule
from cvq_env.flights import AIRCRAFT_CLASSES

NAMES = ("<b>", "=1+1", "$x$", "_a", "</script>", "中国国航", r"$\nonsense$", "<!--<script>")


def odd_schedule(folder):
    flights = [
        Flight(f"<i>{n}", NAMES[n % len(NAMES)], 0.6 * n, n % 2, AIRCRAFT_CLASSES[n % 3])
        for n in range(40)
    ]
    write_schedule(folder / "odd.csv", flights)
    return str(folder / "odd.csv")


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
