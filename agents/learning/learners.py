"""The table of learners, from which their names, help, defaults and dispatch come."""

import math
from typing import NamedTuple

from agents.learning import situations
from agents.learning.choices import CHOICES, PUSH_ALL
from agents.learning.features import POLICY_ACTIONS
from agents.learning.forms import FlightNetwork, Form, ItemNetwork, Table


class LearnerKind(NamedTuple):
    """A row of the table of learners."""

    summary: str
    implementation: str  # "module.Class" in this package, imported only to train
    steps: int  # by default
    form: Form  # of its policies
    discount: float = 0.0  # by default; a learner with 0 takes no other
    actions: tuple[str, ...] = ("menu",)  # the first is the default
    library: str | None = None  # what it needs of the extra "train"
    steps_together: int | None = None  # by default when several agents learn, if not `steps`
    steps_if_slow: int | None = 150_000  # by default under slow advice; None leaves them uncut
    busy_divisor: int = 1  # of the default steps in the busy epoch, which has no later costs
    steps_by_share: int | None = None  # by default with a policy for each share, if it can do that
    rounds: int = 64  # in a training, unless they would be too small or too large
    most_round_steps: int = 16_384  # for one policy


PER_FLIGHT = "per-flight"
GAIN_TABLE = Table((math.prod(situations.BY_GAIN), len(CHOICES)), situations.by_gain)
ADVICE_TABLE = Table((math.prod(situations.BY_ADVICE), PUSH_ALL + 1), situations.by_advice)
LEARNER_TABLE = {
    "ppo": LearnerKind(
        "a network that can look ahead",
        "ppo.PpoLearner",
        1_000_000,
        ItemNetwork(),
        discount=0.99,
        actions=POLICY_ACTIONS,
        library="stable_baselines3",
    ),
    "swap-regret": LearnerKind(
        "myopic regret matching",
        "swap_regret.SwapRegretLearner",
        300_000,
        GAIN_TABLE,
    ),
    "trust": LearnerKind(
        "a myopic bandit on when to comply",
        "trust.TrustLearner",
        300_000,
        ADVICE_TABLE,
    ),
    PER_FLIGHT: LearnerKind(
        "a network that scores each flight, and converges",
        "per_flight.PerFlightLearner",
        1_200_000,
        FlightNetwork(),
        discount=1.0,
        actions=("slots",),
        library="torch",
        steps_together=3_600_000,
        steps_if_slow=None,
        busy_divisor=3,
        steps_by_share=7_200_000,  # A large airline finds the advice late.
        rounds=170,
        most_round_steps=32_768,
    ),
}
LEARNERS = tuple(LEARNER_TABLE)
FAR_SIGHTED_LEARNERS = tuple(name for name, kind in LEARNER_TABLE.items() if kind.discount)
LEARNERS_HELP = ", ".join(f"{name} ({kind.summary})" for name, kind in LEARNER_TABLE.items())
