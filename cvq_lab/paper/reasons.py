"""Why a claim fails, where that is known. A reason never changes a verdict."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cvq_lab.paper.verdicts import HOLDS, UNCLEAR


class Reason(NamedTuple):
    """It explains claims whose names start so, when our figure is between `low` and `high`."""

    claims: tuple[str, ...]
    text: str
    low: float = -math.inf
    high: float = math.inf


REASONS = (
    Reason(
        ("fixed-hour", "drawn-hours"),
        "The saving is larger than the paper's. Its size depends on the schedule and the costs, "
        "and the paper measured one schedule.",
        high=-0.089,
    ),
    Reason(
        ("cent-is-a-bound",),
        "cent is optimal for one epoch only. It holds more flights at the gate, and they cost "
        "again, and more, in later epochs.",
        high=0,
    ),
    Reason(
        ("full-is-too-slow",),
        "The limit was the paper's solver. The problem is a linear programme, which HiGHS solves "
        "quickly even with every joint action listed.",
    ),
    Reason(
        ("full-ccce-beats-fcfs", "rr-ccce-beats-fcfs"),
        "With the lateness that the paper describes, the latest flights matter most, so fcfs is "
        "close to the optimum, and incentives cost more than that gap.",
        low=0,
    ),
    Reason(
        ("margins-cut-deviation",),
        "full-ccce's cheapest plan uses up the margin, so an airline may deviate with probability "
        "1 - alpha. rr-nominal's pure equilibria are tempting only near a tie.",
        low=0,
    ),
)


def reason(row: Mapping[str, Any]) -> str:
    """Why a row of the claims' table has its verdict; empty if it holds or nothing is known."""
    if row["verdict"] == HOLDS:
        return ""
    if row["fallback_rate"] > 0.5:
        return "Most epochs fell back, so the figure is mostly fcfs's."
    for known in REASONS:
        if row["claim"].startswith(known.claims) and known.low < row["value"] < known.high:
            return known.text
    return "The interval is too wide to decide." if row["verdict"] == UNCLEAR else ""
