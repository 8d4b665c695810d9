"""A coordinator that remembers: it trusts the airlines until one deviates, and then punishes."""

import copy
import dataclasses
from dataclasses import dataclass

import numpy as np

from coordinators.adviser import Adviser
from coordinators.mechanisms import Coordinator
from coordinators.outlook import Outlook, checked_outlook
from coordinators.plan import Plan
from cvq_env.airports import Airports
from cvq_env.dynamics import ENFORCED, PUNISHING, Outcome
from cvq_env.support.validation import whole
from cvq_env.world import World

PUNISHER = "rr-ccce"


@dataclass(frozen=True)
class Trigger:
    """After any airline deviates, advise "rr-ccce" for some epochs, and then trust again.

    The threat of that costlier equilibrium is what makes airlines follow better advice, such as
    "cent"'s. Deviations during a punishment do not prolong it. Each episode starts with trust.

    Args:
        epochs: how long a punishment lasts.
        outlook: the punishment's, from `fit_outlook(env, "rr-ccce")`. None is myopic.

    Example:
        >>> from agents import rollout
        >>> from coordinators import coordinate
        >>> from cvq_env import parallel_env
        >>> env = coordinate(parallel_env(), "cent", trigger=Trigger(epochs=3))
        >>> rollout(env, "compliant", seed=0).punishment_rate
        0.0
    """

    epochs: int = 6
    outlook: Outlook | None = None

    def __post_init__(self) -> None:
        vars(self)["epochs"] = whole("a trigger's epochs", self.epochs, least=1, most=10**6)
        checked_outlook(self.outlook)


class TriggerAdviser(Adviser):
    """Gives `coordinator`'s advice where it trusts the airlines, and punishes elsewhere.

    Its memory is one number for each airport: the epochs of punishment that are left.
    """

    def __init__(self, coordinator: Coordinator, trigger: Trigger, world: World) -> None:
        super().__init__(coordinator, world)
        self.trigger = trigger
        punishing = dataclasses.replace(coordinator, mechanism=PUNISHER, outlook=trigger.outlook)
        self.punisher = Adviser(punishing, world)
        self.compiled &= self.punisher.compiled

    def __call__(self, airports: Airports) -> None:
        """Advise every airport on its current epoch."""
        punished = airports.keep_memory(1, self._remember)[:, 0] > 0
        advice = airports.state.advice
        advice[punished] = PUNISHING  # An adviser passes over airports whose advice is not 0.
        super().__call__(airports)
        if punished.any():
            advice[punished] = 0
            # A search's shallow copy of this adviser must not overwrite the real episode's plans.
            self.punisher = copy.copy(self.punisher)
            self.punisher(airports)
            advice[punished] |= PUNISHING | ENFORCED * self.enforce
            self.seconds += self.punisher.seconds

    def plan(self, airports: Airports, airport: int) -> Plan:
        """The plan from which an airport's current advice was drawn."""
        if airports.state.advice[airport] & PUNISHING:
            return self.punisher.plan(airports, airport)
        return super().plan(airports, airport)

    def _remember(self, memory: np.ndarray, outcome: Outcome) -> None:
        left = memory[:, 0]
        left[:] = np.where(left > 0, left - 1, self.trigger.epochs * outcome.deviated.any(axis=1))
