"""How the kit fails. Both are `AssertionError`, so any test runner shows them as failures."""

from collections import Counter
from collections.abc import Sequence

from cvq_env.traces import Difference


class CheckFailed(AssertionError):
    """A part broke a rule that a check holds it to."""


class TraceMismatch(AssertionError):
    """A replay differs from its trace. `differences` has every value that does, first to last."""

    def __init__(self, path: str, differences: Sequence[Difference]) -> None:
        super().__init__(path, differences)
        self.path, self.differences = path, tuple(differences)

    @property
    def first(self) -> Difference:
        """The earliest difference."""
        return self.differences[0]

    def __str__(self) -> str:
        lines = [f"{self.path} differs at {self.first}"]
        # A change to the world or the schedule is likely to be the cause of the rest.
        causes = [each for each in self.differences if each.epoch is None and each.kind != "totals"]
        if causes and causes[0] is not self.first:
            lines.append(f"The set-up differs too, at {causes[0]}")
        counts = Counter(each.kind for each in self.differences)
        lines.append("Values that differ: " + ", ".join(f"{k} {n:,}" for k, n in counts.items()))
        return "\n".join(lines)
