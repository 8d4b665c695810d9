"""Recording an episode as a trace, and verifying that it still plays the same."""

import dataclasses
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from agents import Lineup, Settings
from cvq_env.discrete import action_number, has_discrete_actions
from cvq_env.traces import TOLERANCE, Trace, capture, differences, read_trace, write_trace
from cvq_env.traces.playing import ByAgent, as_parallel
from cvq_env.traces.trace import plain
from cvq_lab.regression.failures import TraceMismatch
from cvq_lab.regression.policies import describe_policies
from cvq_lab.regression.rebuilding import rebuild

Encode = Callable[[np.ndarray], Any]


def _played(env: Any, airlines: Any, seed: int, encode: Encode | None) -> Trace:
    if isinstance(env, Settings):
        airlines = env.lineup() if airlines is None else airlines
        env = env.make_env()
    lineup = Lineup(env, "rational" if airlines is None else airlines)

    if encode is None and has_discrete_actions(as_parallel(env)):
        encode = action_number

    def act(observations: ByAgent, infos: ByAgent) -> ByAgent:
        actions = lineup.act()
        return actions if encode is None else {name: encode(bits) for name, bits in actions.items()}

    return capture(env, act, seed)


def _refuse_to_replace_input(path: Path, settings: Settings) -> None:
    for name in (settings.schedule, *settings.lineup().values()):
        if name and os.path.isfile(name) and path.exists() and path.samefile(name):
            raise ValueError(f"the trace would replace {name}, which it needs: give another file")


def record(
    path: str | os.PathLike[str],
    env: Any,
    airlines: Any = None,
    seed: int = 0,
    *,
    encode: Encode | None = None,
) -> Trace:
    """Play one episode and write its trace.

    Args:
        env: `agents.Settings`, whose trace can be verified with nothing else, or your own
            parallel or AEC environment, with any wrappers and coordinator.
        airlines: as for `rollout`; by default the settings' own, or "rational".
        encode: from an airline's bits to its action, if a wrapper changes the action space.
            A `Discrete` space is by default taken for that of `discrete_actions`.
    """
    if isinstance(env, Settings):
        _refuse_to_replace_input(Path(path), env)
    trace = _played(env, airlines, seed, encode)
    if isinstance(env, Settings) and airlines is None and encode is None:
        policies = describe_policies(env.lineup(), Path(path))
        trace = dataclasses.replace(trace, settings=plain(env.to_dict()), policies=policies)
    write_trace(path, trace)
    return trace


def verify(
    path: str | os.PathLike[str],
    env: Any = None,
    airlines: Any = None,
    seed: int | None = None,
    *,
    encode: Encode | None = None,
    tolerance: float = TOLERANCE,
    ignore: Collection[str] = (),
) -> Trace:
    """Play a trace's episode again, and return the replay if it is the same.

    With no `env`, the trace's own settings are played. `seed` is by default the trace's.
    `tolerance` and `ignore` are those of `differences`; the rest are as for `record`.

    Raises:
        TraceMismatch: if any value differs.
        TraceError: if the file is missing, is not a whole trace, or cannot be replayed.
    """
    __tracebackhide__ = True
    recorded = read_trace(path)
    if env is None:
        env, lineup = rebuild(recorded, Path(path))
        airlines = lineup if airlines is None else airlines
    replayed = _played(env, airlines, recorded.seed if seed is None else seed, encode)
    if found := differences(recorded, replayed, tolerance=tolerance, ignore=ignore):
        raise TraceMismatch(os.fspath(path), found)
    return replayed
