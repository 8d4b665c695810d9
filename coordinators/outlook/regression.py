"""Fitting an outlook's tables to samples, by least squares with a penalty on roughness."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from coordinators.outlook.features import FEATURES
from coordinators.outlook.model import table_shape
from coordinators.outlook.trials import Samples

# The penalties on a step between neighbouring entries and on an entry's size, in samples.
ROUGHNESS, SIZE = 20.0, 2.0
# The later cost of a very late flight is large and noisy, and seldom decides anything. A sample's
# weight is halved where its least later cost is this much.
HALF_WEIGHT_COST = 60.0


def _roughness(shape: tuple[int, ...]) -> sparse.sparray:
    """The sum of squared steps along every axis of a table, as a quadratic form."""
    total = sparse.csr_array((math.prod(shape),) * 2)
    for axis, size in enumerate(shape):
        steps = sparse.csr_array(np.diff(np.eye(size), axis=0))
        factors = [sparse.eye_array(each) for each in shape]
        factors[axis] = steps.T @ steps
        total += functools.reduce(sparse.kron, factors)
    return total


class TableRegression:
    """The normal equations of all the samples so far, in which older ones count for less."""

    def __init__(self, names: Sequence[str]) -> None:
        self._shapes = {name: table_shape(name) for name in names}
        self._starts = np.cumsum([0, *map(math.prod, self._shapes.values())])
        size = self._starts[-1]
        roughness = sparse.block_diag([_roughness(shape) for shape in self._shapes.values()])
        self._penalty = ROUGHNESS * roughness + SIZE * sparse.eye_array(size)
        self._squares, self._products = sparse.csr_array((size, size)), np.zeros(size)
        self._entries = np.zeros(size)

    def add(self, samples: Samples, keep: float) -> None:
        """Add samples, after multiplying the weight of the earlier ones by `keep`."""
        values = dict(zip(FEATURES, samples.features.T, strict=True))
        entries = [
            np.ravel_multi_index([values[part] for part in name.split("-")], shape)
            for name, shape in self._shapes.items()
        ]
        columns = np.column_stack(entries) + self._starts[:-1]
        roots = 1 / np.hypot(1, samples.least / HALF_WEIGHT_COST)
        count, tables = columns.shape
        design = sparse.csr_array(
            (np.repeat(roots, tables), columns.ravel(), tables * np.arange(count + 1)),
            shape=(count, self._starts[-1]),
        )
        self._squares = keep * self._squares + design.T @ design
        targets = roots * (samples.later - samples.least)
        self._products = keep * self._products + design.T @ targets

    def tables(self) -> dict[str, np.ndarray]:
        """The tables that fit best."""
        matrix = self._squares + self._penalty
        scaling = sparse.diags_array(1 / matrix.diagonal())
        self._entries, _ = cg(matrix, self._products, self._entries, rtol=1e-6, M=scaling)
        # Rounding keeps the last bits of the linear algebra out of the advice, and the file small.
        parts = np.split(self._entries.round(3), self._starts[1:-1])
        return {
            name: part.reshape(shape)
            for (name, shape), part in zip(self._shapes.items(), parts, strict=True)
        }
