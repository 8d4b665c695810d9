"""The network of a PPO policy. It scores every item with the same weights.

The one formula serves NumPy, to play, and torch, to train.
"""

from collections.abc import Callable, Mapping
from typing import Any

HIDDEN = 32


def weight_shapes(shared: int, item: int) -> dict[str, tuple[int, ...]]:
    """The weights for these numbers of shared and per-item features."""
    return {
        "shared": (shared, HIDDEN),
        "item": (item, HIDDEN),
        "first_bias": (HIDDEN,),
        "second": (HIDDEN, HIDDEN),
        "second_bias": (HIDDEN,),
        "output": (HIDDEN,),
        "direct": (item,),
    }


def scores(weights: Mapping[str, Any], shared: Any, items: Any, tanh: Callable[[Any], Any]) -> Any:
    """Each item's logit, [..., item]."""
    context = shared @ weights["shared"] + weights["first_bias"]
    hidden = tanh(items @ weights["item"] + context[..., None, :])
    hidden = tanh(hidden @ weights["second"] + weights["second_bias"])
    return hidden @ weights["output"] + items @ weights["direct"]
