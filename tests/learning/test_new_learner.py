"""The manual's recipe for a learner is complete: a class, a form and a row are enough."""

import sys
import types

import numpy as np
import pytest

from agents import Settings, Training, evaluate, load, train
from agents.learning.learners import LEARNER_TABLE, LearnerKind


class Threshold:
    """The form of a policy that pushes the flights which are late enough."""

    def shapes(self, policy):
        return {"minutes": ()}

    def check(self, policy, world):
        pass

    def act(self, policy, seats, members):
        return seats.occupied & (seats.view.lateness >= policy.arrays["minutes"][members, None])


class Waiting:
    """Waits a minute longer after each round."""

    def __init__(self, env):
        self.env, self.memory = env, {"minutes": np.zeros(env.policies)}

    def practise(self, round_number):
        for seats in self.env.epochs(round_number):
            self.env.step(self.env.joint(seats.occupied))
        self.memory["minutes"] += 1
        return {}

    def policy_arrays(self):
        return self.memory


def test_a_new_row_trains_saves_and_plays_in_its_own_form(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "agents.learning.waiting", types.SimpleNamespace(L=Waiting))
    row = LearnerKind("waits", "waiting.L", 4000, Threshold(), actions=("slots",))
    monkeypatch.setitem(LEARNER_TABLE, "waiting", row)
    settings = Settings(airlines="compliant")
    train(Training(settings, "waiting")).save(tmp_path / "policy.npz")

    def by_hand(turn):
        return [flight.id for flight in turn.flights if turn.game.lateness(flight) >= 4]

    learned, expected = (evaluate(settings, a, 3) for a in (load(tmp_path / "policy.npz"), by_hand))
    assert learned.system_costs == pytest.approx(expected.system_costs)
