"""Finding our environment under a user's wrappers."""

from typing import Any

from cvq_env.batch import BatchEnv
from cvq_env.parallel import PushbackEnv


def base_of(env: Any) -> PushbackEnv | BatchEnv:
    """Return the bare environment of any form, or raise `ValueError`."""
    base = getattr(env, "unwrapped", None)
    if not isinstance(base, PushbackEnv | BatchEnv):
        raise ValueError(f"env must come from parallel_env, env or batch_env, got {env!r}")
    return base
