"""How slow a simulated step is in a given world, judged from the settings and not from a clock."""

from coordinators.adviser import Adviser
from coordinators.mechanisms import Coordinator, Rule


def is_compiled(adviser: Adviser | None) -> bool:
    """Whether the advice, if there is any, is worked out in the compiled loop."""
    if adviser is None:
        return True
    coordinator = adviser.coordinator
    if not isinstance(coordinator, Coordinator) or coordinator.method == "dense":
        return False
    fixed = isinstance(coordinator.alpha, float) or not coordinator.kind.has_margin
    return fixed and (coordinator.kind.rule != Rule.CORRELATED or coordinator.method == "compiled")
