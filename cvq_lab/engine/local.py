"""The joblib backend: worker processes on this machine."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from cvq_lab.engine.task import WORKER_DIED, CellOutcome, Task, attempt

# The workers already fill the cores, and sums must not depend on how many there are.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _follow(driver: int) -> None:
    """Leave Ctrl-C to the driver, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


def outcomes(
    tasks: Mapping[str, Task], workers: int | None
) -> Generator[tuple[str, CellOutcome], None, None]:
    """Run the tasks, and yield each one's key and outcome as it ends.

    Each worker is a pool of its own. In `joblib.Parallel` one death ends every running task, and
    does not tell which was the cause.
    """
    waiting = deque(tasks)
    pools = [_worker() for _ in range(min(workers or cpu_count(), len(tasks)))]
    running: dict[Future[CellOutcome], tuple[str, int]] = {}

    def start_next(lane: int) -> None:
        if waiting:
            key = waiting.popleft()
            try:
                future = pools[lane].submit(attempt, tasks[key])
            except BrokenProcessPool:
                pools[lane].shutdown()
                pools[lane] = _worker()
                future = pools[lane].submit(attempt, tasks[key])
            running[future] = key, lane

    try:
        for lane in range(len(pools)):
            start_next(lane)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, lane = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                start_next(lane)
                yield key, WORKER_DIED if died else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))
