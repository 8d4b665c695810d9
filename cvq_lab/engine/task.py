"""One cell as a worker receives it, and what the worker sends back."""

import json
import tempfile
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cvq_env import ENV_ID, __version__
from cvq_env.own_parts.tracebacks import users_traceback
from cvq_lab.engine.inputs import localised
from cvq_lab.engine.modules import OwnModule, importable
from cvq_lab.tidy import Row

CellFunction = Callable[[dict[str, Any]], list[Row]]


def release() -> str:
    """The versions of the environment and of the package, in which a worker must match."""
    return f"{ENV_ID} {__version__}"


def _builtin(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} is not JSON")


def as_json(value: Any) -> Any:
    """`value` as it would be after being stored, so that fresh and resumed results are equal."""
    return json.loads(json.dumps(value, default=_builtin))


@dataclass(frozen=True)
class Task:
    """A cell, the digests of the files that it names, the driver's release, and users' code."""

    function: CellFunction
    cell: dict[str, Any]
    files: Mapping[str, str]
    release: str
    modules: tuple[OwnModule, ...] = ()


@dataclass(frozen=True)
class CellOutcome:
    """A cell's rows, or why there are none."""

    rows: list[Row] | None = None
    error: str = ""
    traceback: str = ""
    users_traceback: str = ""  # the part of it that is in a user's code, if any


WORKER_DIED = CellOutcome(error="its worker died: killed, out of memory, or crashed")


def attempt(task: Task, contents: Mapping[str, bytes] | None = None) -> CellOutcome:
    """Run a task. `contents` has the bytes of its files, for a worker on another disk."""
    try:
        if task.release != release():
            raise RuntimeError(f"the worker has {release()}, but the driver has {task.release}")
        with tempfile.TemporaryDirectory(prefix="cvq-cell-") as scratch:
            cell = localised(as_json(task.cell), task.files, contents or {}, Path(scratch))
            with importable(task.modules, Path(scratch)):
                rows = as_json(task.function(cell))
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise TypeError(f"a cell's function must return a list of dicts, got {rows!r:.80}")
    except (Exception, SystemExit) as error:  # whatever one cell does, the others go on
        tracebacks = traceback.format_exc(), users_traceback(error)
        return CellOutcome(None, f"{type(error).__name__}: {error}", *tracebacks)
    return CellOutcome(rows)
