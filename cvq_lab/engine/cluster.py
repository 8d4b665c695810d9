"""The Ray backend: an existing cluster, or a private one on this machine's loopback."""

import functools
import logging
import os
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from cvq_env.extras import require
from cvq_lab.engine.task import WORKER_DIED, Outcome, Task, attempt

# Ray swaps 127.0.0.1 for the machine's own address unless told that no cluster will form. The
# switch is named for the systems where that is the default, and works on all.
_PRIVATE = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def _session(address: str | None, workers: int | None) -> Iterator[Any]:
    """Ray, connected. A session that the caller opened is used and left open."""
    ray = require("ray", "ray")
    if ray.is_initialized():
        yield ray
        return
    try:
        if address is None:
            constants = ray._private.ray_constants  # which read the switch at import
            with (
                mock.patch.dict(os.environ, _PRIVATE),
                mock.patch.object(constants, "ENABLE_RAY_CLUSTER", False, create=True),
            ):
                ray.init("local", num_cpus=workers, include_dashboard=False, **_QUIET)
        else:
            ray.init(address, **_QUIET)
        yield ray
    finally:
        ray.shutdown()


def _attempt_with(task: Task, *contents: bytes) -> Outcome:
    return attempt(task, dict(zip(task.files, contents, strict=True)))


def outcomes(
    tasks: Mapping[str, Task], workers: int | None, address: str | None
) -> Generator[tuple[str, Outcome], None, None]:
    """Run the tasks, at most `workers` at once, and yield each key and outcome as it ends."""
    with _session(address, workers) as ray:
        # One retry, since a cluster's node may vanish through no fault of the cell.
        remote = ray.remote(num_cpus=1, max_retries=1)(_attempt_with)
        shipped = functools.cache(lambda path: ray.put(Path(path).expanduser().read_bytes()))
        waiting = deque(tasks)
        running: dict[Any, str] = {}
        while waiting or running:
            # Asking for more than the cluster has lets an autoscaler grow it.
            room = workers or 2 * int(ray.cluster_resources().get("CPU", 0)) + 1
            while waiting and len(running) < room:
                task = tasks[key := waiting.popleft()]
                running[remote.remote(task, *map(shipped, task.files))] = key
            (done,), _ = ray.wait(list(running))
            try:
                outcome = ray.get(done)
            except ray.exceptions.WorkerCrashedError:
                outcome = WORKER_DIED
            except ray.exceptions.RayError as error:
                outcome = Outcome(None, f"Ray: {str(error).strip().splitlines()[-1]}", str(error))
            yield running.pop(done), outcome
