"""From a claim and the trials to a verdict, by rules that know no result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cvq_lab.paper.trials import Measured, Trials

HOLDS, UNCLEAR, FAILS = "holds", "inconclusive", "does not hold"
_WORST_FIRST = (FAILS, UNCLEAR, HOLDS)
RULES = (
    "A bound holds if the whole 95% interval meets it, and does not hold if none of it does. A "
    "published figure holds if the interval overlaps it and excludes zero, and does not hold if "
    "they do not overlap. Anything else is inconclusive, and so is a success for which most epochs "
    "fell back. A claim with several cases takes the verdict of its worst, which is the one shown. "
    "Intervals are not widened for the number of claims."
)


@dataclass(frozen=True)
class Bound:
    """The truth lies strictly between these."""

    low: float = -math.inf
    high: float = math.inf

    def verdict(self, found: Measured) -> str:
        """Whether the interval shows it."""
        if found.high <= self.low or found.low >= self.high:
            return FAILS
        return HOLDS if self.low < found.low and found.high < self.high else UNCLEAR

    def words(self, spec: str) -> str:
        """The test, with numbers in this format."""
        if math.isinf(self.low) or math.isinf(self.high):
            side, end = ("below", self.high) if math.isinf(self.low) else ("above", self.low)
            return f"{side} {format(end, spec) if end else 0}"
        return f"between {self.low:{spec}} and {self.high:{spec}}"


@dataclass(frozen=True)
class Published:
    """The paper measured a figure in this range, itself with noise."""

    low: float
    high: float

    def verdict(self, found: Measured) -> str:
        """Whether the interval agrees with it, and is narrow enough to show an effect."""
        if found.high < self.low or found.low > self.high:
            return FAILS
        return HOLDS if found.low > 0 or found.high < 0 else UNCLEAR

    def words(self, spec: str) -> str:
        """The test, with numbers in this format."""
        return f"overlaps {self.low:{spec}} to {self.high:{spec}}"


@dataclass(frozen=True)
class Claim:
    """A statement of the paper's, and how it is put to the test."""

    name: str
    statement: str
    quantity: str
    test: Bound | Published
    measure: Callable[[Trials], Mapping[str, Measured]]  # by case
    spec: str = "+.1%"
    # A fallback's figures say nothing of the mechanism, unless the claim is about falling back.
    needs_equilibria: bool = True

    def _verdict(self, found: Measured) -> str:
        verdict = self.test.verdict(found)
        hollow = verdict == HOLDS and self.needs_equilibria and found.fallback_rate > 0.5
        return UNCLEAR if hollow else verdict

    def judge(self, trials: Trials) -> list[dict[str, Any]]:
        """A row for each case, the worst first."""

        def badness(case: tuple[str, Measured]) -> tuple[int, float]:
            found = case[1]
            outside = max(self.test.low - found.value, found.value - self.test.high)
            return _WORST_FIRST.index(self._verdict(found)), -outside

        cases = self.measure(trials)
        return [
            {
                "claim": self.name,
                "statement": self.statement,
                "test": f"{self.quantity}: {self.test.words(self.spec)}",
                "cost_model": trials.cost_model,
                "case": case if len(cases) > 1 else "",
                **found._asdict(),
                "verdict": self._verdict(found),
            }
            for case, found in sorted(cases.items(), key=badness)
        ]


def worded(found: Mapping[str, Any], spec: str) -> str:
    """A figure and its interval, from a row with the fields of `Measured`."""
    if math.isnan(found["value"]):
        return "undefined"
    return f"{found['value']:{spec}} ({found['low']:{spec}} to {found['high']:{spec}})"
