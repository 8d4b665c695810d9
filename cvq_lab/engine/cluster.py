"""The Ray backend: an existing cluster, or a private one on this machine's loopback."""

import functools
import logging
import socket
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from agents.trainers.local_ray import local_ray
from cvq_env.extras import require
from cvq_lab.engine.task import WORKER_DIED, CellOutcome, Task, attempt

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_CONNECT_SECONDS = 10


def _answering_host(address: str) -> str | None:
    """The host in `address`, if it has a port too. Ray retries a wrong address for many minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port:
            socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS).close()
        elif address != "auto" and not parts.scheme:
            raise ValueError("it lacks a host or a port")
    except (OSError, ValueError) as error:
        raise ValueError(
            f"address must be 'auto' or a running Ray cluster's HOST:PORT, got {address!r}: {error}"
        ) from None
    return parts.hostname


@contextmanager
def _joined(address: str) -> Iterator[Any]:
    ray = require("ray", "ray")
    if ray.is_initialized():
        raise ValueError(f"Ray is already connected here; leave out address {address!r} to use it")
    # Left alone, Ray swaps a loopback address for the machine's outward one.
    unswapped = mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)
    try:
        with unswapped if _answering_host(address) in _LOOPBACK else nullcontext():
            ray.init(address, **_QUIET)
        yield ray
    finally:
        ray.shutdown()


def _attempt_with(task: Task, *contents: bytes) -> CellOutcome:
    return attempt(task, dict(zip(task.files, contents, strict=True)))


def outcomes(
    tasks: Mapping[str, Task], workers: int | None, address: str | None
) -> Generator[tuple[str, CellOutcome], None, None]:
    """Run the tasks, at most `workers` at once, and yield each key and outcome as it ends."""
    with local_ray(workers, **_QUIET) if address is None else _joined(address) as ray:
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
                outcome = CellOutcome(
                    None, f"Ray: {str(error).strip().splitlines()[-1]}", str(error)
                )
            yield running.pop(done), outcome
