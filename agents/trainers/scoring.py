"""A policy from any trainer as an airline, and its return beside the scripted airlines'."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.scenarios import Scenario
from agents.seats import Seats
from cvq_env.airports import checked_bits
from cvq_env.discrete import action_bits
from cvq_env.flight_rows import SlotRows


@dataclass(frozen=True)
class ObservationPolicy:
    """An airline that decides from observations, as a trainer's policy does.

    Args:
        decide: a function from observations [row, feature] to 0s and 1s [row, slot], or to
            discrete actions [row].
        relative: whether those actions flip the advice, as under `relative_actions`.
        recurrent: whether `decide` takes (observations, state) and returns (actions, state), as
            Stable-Baselines3's `predict` does. The state is None as an episode starts. Each row is
            the same airport and seat throughout.
        flights: whether `decide` takes observations [row, slot, feature], as `flight_observations`
            gives them. The environment that it plays in needs no wrapper.

    Example:
        >>> from agents import Settings, evaluate
        >>> zeros = ObservationPolicy(lambda seen: np.zeros(len(seen), int), relative=True)
        >>> evaluate(Settings(), zeros, episodes=2).figures()["deviation_rate"]
        0.0
    """

    decide: Callable[..., Any]
    relative: bool = False
    recurrent: bool = False
    flights: bool = False

    def act(self, seats: Seats) -> np.ndarray:
        """Return the pushes, [airport, seat, slot]."""
        seen = seats.observations.reshape(-1, seats.observations.shape[-1])
        seen = SlotRows(seats.airports)(seen) if self.flights else seen
        decided = self._with_state(seats, seen) if self.recurrent else self.decide(seen)
        slots, name = seats.shape[-1], "the policy's actions"
        try:
            actions = np.asarray(decided)
        except ValueError:
            raise ValueError(
                f"{name} must be one array. If the model returns (actions, state), take [0], or "
                "if it needs that state again, pass recurrent=True"
            ) from None
        if actions.ndim == 1:
            actions = action_bits(actions, slots, (len(seen),), name)
        bits = checked_bits(name, actions, (len(seen), slots)).reshape(seats.shape)
        return bits ^ seats.recommendation if self.relative else bits

    def _with_state(self, seats: Seats, seen: np.ndarray) -> Any:
        """Call `decide`. A state that is an array by row is kept by airport, so it can branch."""
        rows, state = seats.memory.get("rows"), seats.memory.get("state")
        if rows is not None:
            state = rows.reshape(len(seen), *rows.shape[2:]).copy()
        answer = self.decide(seen, state)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError(f"a recurrent policy must return (actions, state), got {answer!r:.60}")
        actions, state = answer
        seats.memory.clear()
        if isinstance(state, np.ndarray) and state.shape[:1] == seen.shape[:1]:
            seats.memory["rows"] = state.reshape(*seats.shape[:2], *state.shape[1:])
        elif state is not None:
            seats.memory["state"] = state
        return actions


def compared_return(scenario: Scenario, airline: Any) -> str:
    """Return a line with a focal agent's mean return under `airline`, complying and pushing all."""
    own, compliant, push_all = (
        scenario.evaluate(each).returns(scenario.focal).mean()
        for each in (airline, "compliant", "push-all")
    )
    return f"{own:.1f} (compliant {compliant:.1f}, push-all {push_all:.1f})"


def compared_score(task: Scenario, airline: Any) -> str:
    """Return a line with the score and deviation rate of `airline`, complying and pushing all.

    A scenario that has no score gives the focal agents' mean return in its place.
    """
    own, compliant, push_all = (
        (f"score {figures['score']:.3f}" if task.is_task else f"return {figures['return']:.1f}")
        + f", deviation {figures['deviation_rate']:.2%}"
        for figures in map(task.score, (airline, "compliant", "push-all"))
    )
    return f"{own} (compliant: {compliant}; push-all: {push_all})"
