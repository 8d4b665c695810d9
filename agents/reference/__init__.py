"""The benchmark's reference results, and the policies that ship with them."""

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
RESULTS = FOLDER / "results.json"
FORMAT, VERSION = "cvq-reference", 1
# The airline "reference" is a task's own policy. "reference:TASK" names it anywhere.
NAME, PREFIX = "reference", "reference:"


def reference_results() -> list[dict[str, Any]]:
    """Return the reference results: a row for each training, and for each scripted airline.

    Returns:
        Dicts with the `task`, the `policy` ("per-flight", "ippo", "mappo", "ippo-flat" or a rule),
        the training's `seed` and `steps`, and the figures of `cvq score`, such as `score` and
        `nash_gap`. A key that ends in `_half_width` has a 95% interval over the episodes. `curve`
        has the `steps`, `score`, `return` and `system_cost` at points of the training. A rule's
        `seed` is None, and so is any figure that is unknown.

    Example:
        >>> rows = [row for row in reference_results() if row["task"] == "taxiway-v1"]
        >>> [round(row["score"], 2) for row in rows if row["policy"] == "compliant"]
        [0.82]
    """
    return json.loads(RESULTS.read_text())["rows"]


def reference_path(name: str) -> Path:
    """Return the file of the shipped policy "reference:TASK", or raise `ValueError`.

    An earlier version of a task has the policy of the newest.
    """
    task, shipped = name.removeprefix(PREFIX), sorted(p.stem for p in FOLDER.glob("*.npz"))
    if name == NAME:
        raise ValueError(
            "the airline 'reference' is a task's shipped policy: give --scenario, or name the "
            "task, as in 'reference:taxiway-v1'"
        )
    family = task.rpartition("-v")[0] if task.endswith("-v0") else None
    found = [each for each in shipped if each == task or each.rpartition("-v")[0] == family]
    if not found:
        raise ValueError(f"{task!r} has no reference policy; these have: {', '.join(shipped)}")
    return FOLDER / f"{found[-1]}.npz"
