"""The incentive constraints of a normal-form game, in cost units, and the checks of an answer.

Tolerances are relative to the costs that are compared, never to the game's largest, which may be a
penalty that dwarfs every real difference.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coordinators.solvers.solution import TOLERANCE

_LAST_DIGITS = 1e-14  # of a cost: what adding up its terms can lose
_CANCELLED = 1e-11  # of the size of a sum's terms: what a solver's arithmetic can lose
_GAP = 1e-9


def rounding(first: np.ndarray, second: np.ndarray, table: np.ndarray) -> np.ndarray:
    """How far two costs from `table` can differ and still count as equal."""
    near_zero = TOLERANCE * min(1.0, np.abs(table).max())
    return np.maximum(_LAST_DIGITS * np.maximum(np.abs(first), np.abs(second)), near_zero)


def deviation_gains(own: np.ndarray, other: np.ndarray, margin: float) -> np.ndarray:
    """What changing from the costs `own` to `other` saves, plus the margin; 0 if only rounding."""
    gains, differ = own - other + margin, own != other  # equal penalties cancel exactly
    return np.where(np.abs(gains) > rounding(own * differ, other * differ, own), gains, 0.0)


@dataclass(frozen=True, eq=False)
class Incentives:
    """A column for each joint action, whose entries are the deviations from it.

    A row stands for a player, a recommended action and another action.
    """

    rows: np.ndarray  # [column, entry]
    gains: np.ndarray  # [column, entry]: what the deviation saves, plus the margin
    players: np.ndarray  # [entry]
    shifts: np.ndarray  # [entry]: from the recommended action to the other, cyclically
    count: int  # of rows
    joint: np.ndarray  # [column]: the joint action's flat index
    costs: np.ndarray  # [player, action, ...]
    margins: np.ndarray  # [player]

    @staticmethod
    def of(costs: np.ndarray, margins: Sequence[float]) -> "Incentives":
        """The constraints of the whole game."""
        shape = costs.shape[1:]
        entries = [(i, shift) for i, actions in enumerate(shape) for shift in range(1, actions)]
        size, count = math.prod(shape), 0
        rows, gains = np.empty((size, len(entries)), np.int32), np.empty((size, len(entries)))
        for entry, (player, shift) in enumerate(entries):
            own, other = costs[player], np.roll(costs[player], -shift, axis=player)
            gains[:, entry] = deviation_gains(own, other, margins[player]).ravel()
            told: np.ndarray = np.indices(shape, sparse=True)[player]
            rows[:, entry] = np.broadcast_to(count + told, shape).ravel()
            count += shape[player]
        players, shifts = np.array(entries, int).reshape(-1, 2).T
        facts = np.arange(size), costs, np.array(margins, float)
        return Incentives(rows, gains, players, shifts, count, *facts)

    def only(self, columns: np.ndarray) -> "Incentives":
        """The same rows over some of the columns."""
        kept = {name: getattr(self, name)[columns] for name in ("rows", "gains", "joint")}
        return dataclasses.replace(self, **kept)

    def undominated(self) -> "Incentives":
        """Drop, repeatedly, each recommendation that one deviation beats whatever others do."""
        left = self
        while not (kept := left.rows_with(left.gains <= 0)[left.rows].all(axis=1)).all():
            left = left.only(kept)
        return left

    def rows_with(self, entries: np.ndarray) -> np.ndarray:
        """Which rows hold one of the entries of a mask."""
        return np.bincount(self.rows[entries], minlength=self.count) > 0

    @property
    def sizes(self) -> np.ndarray:
        """The size of the numbers behind each gain, to which its error is relative."""
        return np.abs(self.gains) + np.abs(self.margins[self.players]) * (self.gains != 0)

    def hold_for(self, probabilities: np.ndarray) -> bool:
        """Whether no deviation pays, however rare its recommendation."""
        used, weights = self.only(probabilities > 0), probabilities[probabilities > 0, None]
        excess = weights * (used.gains - _CANCELLED * used.sizes)
        return not (np.bincount(used.rows.ravel(), excess.ravel()) > 0).any()

    def rule_out_all(self, multipliers: np.ndarray) -> bool:
        """Whether the rows' multipliers prove that there is no equilibrium."""
        return bool((self._priced(multipliers, -_CANCELLED) > 0).all())

    def rule_out_cheaper(
        self, multipliers: np.ndarray, system_cost: np.ndarray, probabilities: np.ndarray
    ) -> bool:
        """Whether they prove that no equilibrium costs less than `probabilities`."""
        bound = (system_cost + self._priced(multipliers, _CANCELLED / 100)).min()
        return costs_at_most(system_cost, probabilities, bound)

    def _priced(self, multipliers: np.ndarray, allowance: float) -> np.ndarray:
        return (multipliers[self.rows] * (self.gains + allowance * self.sizes)).sum(axis=1)


def costs_at_most(system_cost: np.ndarray, probabilities: np.ndarray, bound: float) -> bool:
    """Whether a distribution's expected cost is at most `bound`, but for rounding."""
    size, above = probabilities @ np.abs(system_cost), system_cost - system_cost.min()
    unit = max(min(size, probabilities @ above), above[above > 0].min(initial=1.0))
    return bool(probabilities @ system_cost <= bound + _GAP * unit + _LAST_DIGITS * size)
