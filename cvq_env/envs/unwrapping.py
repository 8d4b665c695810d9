"""The forms that an environment takes, and finding ours under a user's wrappers."""

from collections.abc import Iterator

from pettingzoo import AECEnv, ParallelEnv

from cvq_env.envs.batch import BatchEnv, BatchWrapper
from cvq_env.envs.parallel import PushbackEnv

AnyBatch = BatchEnv | BatchWrapper
"""A batched environment, bare or wrapped."""
PettingZooEnv = ParallelEnv | AECEnv
"""A single airport in either of PettingZoo's forms, bare or wrapped."""
AnyEnv = PettingZooEnv | AnyBatch


def base_of(env: AnyEnv) -> PushbackEnv | BatchEnv:
    """Return the bare environment of any form, or raise `ValueError`."""
    base = getattr(env, "unwrapped", None)
    if not isinstance(base, PushbackEnv | BatchEnv):
        raise ValueError(f"env must come from parallel_env, env or batch_env, got {env!r}")
    return base


def layers_of(env: AnyEnv) -> Iterator[object]:
    """Yield `env` and each environment that it wraps, from the outside in."""
    layer: object = env
    while layer is not None:
        yield layer
        layer = vars(layer).get("env", vars(layer).get("aec_env"))


class Relative:
    """Marks a wrapper whose actions flip the advice."""


def has_relative_actions(env: AnyEnv) -> bool:
    """Whether `relative_actions` is among the wrappers of `env`."""
    return any(isinstance(layer, Relative) for layer in layers_of(env))
