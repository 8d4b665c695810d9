"""The rules and mechanisms restated plainly and slowly, sharing no code with the product."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import lil_matrix

from cvq_env import Flight, Game

WEIGHTS = {
    "paper": {"small": 0.75, "medium": 1.0, "heavy": 1.2},
    "authors-code": {"small": 180, "medium": 250, "heavy": 300},
    "engines-on": {"small": 0.75, "medium": 1.0, "heavy": 1.2},
}
PRESETS = tuple(WEIGHTS)


def costs(preset, flights, queues, rates, now, pushed, outlook=None):
    """(system cost, {airline: cost}). `outlook` adds to held flights' costs, by id."""
    system, airlines = 0.0, {}
    for flight in flights:
        late = max(0, now - flight.scheduled)
        wait = 0 if flight.id in pushed else 4
        queue, rate = queues[flight.runway], rates[flight.runway]
        pushes = sum(f.id in pushed and f.runway == flight.runway for f in flights)
        if preset == "paper":
            own, runway = late + wait, 4 * (queue + pushes) / rate
        elif preset == "authors-code":
            own, runway = wait, 4 * max(0, max(0, queue + pushes - rate) - 4) / rate
        else:
            own, runway = wait, 2 * 4 * queue / rate if flight.id in pushed else 0
        if late + wait > (15 if preset == "engines-on" else 10):
            own = (late + wait) ** 2
        cost = own + runway + max(0, len(pushed) - 4) ** 2
        if outlook and flight.id not in pushed:
            cost += outlook.get(flight.id, 0)
        system += cost
        weighted = WEIGHTS[preset][flight.aircraft_class] * cost
        airlines[flight.airline] = airlines.get(flight.airline, 0.0) + weighted
    return system, airlines


def subsets(ids):
    return [frozenset(c) for size in range(len(ids) + 1) for c in itertools.combinations(ids, size)]


def random_flights(rng, count, airlines, runways, times):
    return [
        Flight(
            f"F{index}",
            f"A{rng.randrange(airlines)}",
            rng.choice(times),
            rng.randrange(runways),
            rng.choice(["small", "medium", "heavy"]),
        )
        for index in range(count)
    ]


class Enumerated:
    """A game with every joint action's costs written out."""

    def __init__(self, preset, game):
        self.preset, self.game = preset, game
        free = [flight for flight in game.flights if flight.id not in game.blocked]
        self.own = {a: frozenset(f.id for f in free if f.airline == a) for a in game.airlines}
        facts = preset, game.flights, game.queues, game.service_rates, game.now
        joints = subsets([flight.id for flight in free])
        self.table = {joint: costs(*facts, joint, game.outlook) for joint in joints}

    @staticmethod
    def random(seed, most_flights=7):
        """Small games with many ties, one to three runways, and sometimes a blocked flight."""
        rng = random.Random(seed)
        preset, runways = rng.choice(PRESETS), rng.randint(1, 3)
        spread = [-rng.uniform(0, 14) for _ in range(9)]
        times = rng.choice([[0], [0], [0, -3, -7], spread, [0, 0, 0, *spread[:2]]])
        count = rng.choice([rng.randint(0, most_flights), most_flights])
        flights = random_flights(rng, count, rng.randint(1, 5), runways, times)
        queues = [rng.randint(0, 7) for _ in range(runways)]
        rates = [rng.choice([1, 1.5, 2, 2, 3]) for _ in range(runways)]
        blocked = [flight.id for flight in flights if rng.random() < 0.05]
        return Enumerated(preset, Game(flights, queues, rates, 0, preset, blocked))

    def with_random_outlook(self, seed):
        """Outlooks of either sign, with many ties, some of which make a push save exactly 0."""
        rng = random.Random(seed)
        values = rng.choice([[-4, 0, 4], [2.5], [rng.uniform(-8, 25) for _ in range(9)]])
        outlook = {flight.id: rng.choice(values) for flight in self.game.flights}
        return Enumerated(self.preset, self.game.with_outlook(outlook))

    def gain(self, airline, joint, action):
        """What the airline saves by taking `action` instead of its part of `joint`."""
        changed = (joint - self.own[airline]) | action
        return self.table[joint][1][airline] - self.table[changed][1][airline]

    def others(self, airline, joint):
        return [a for a in subsets(sorted(self.own[airline])) if a != joint & self.own[airline]]

    def central_cost(self):
        return min(system for system, _ in self.table.values())

    def slack(self, airline, joint):
        gains = [self.gain(airline, joint, action) for action in self.others(airline, joint)]
        return -max(gains, default=-np.inf)

    def pure_equilibria(self, margins):
        return [
            joint
            for joint in self.table
            if all(self.slack(airline, joint) >= margins[airline] - 1e-8 for airline in self.own)
        ]

    def pure_cost(self, margins):
        return min((self.table[joint][0] for joint in self.pure_equilibria(margins)), default=None)

    def correlated_cost(self, margins):
        rows, entries = {}, []
        for column, joint in enumerate(self.table):
            for airline, own in self.own.items():
                for action in self.others(airline, joint):
                    row = rows.setdefault((airline, joint & own, action), len(rows))
                    value = self.gain(airline, joint, action) + margins[airline]
                    entries.append((row, column, round(value, 9)))
        size = len(self.table)
        matrix = lil_matrix((len(rows) + 1, size + 1))
        matrix[:, size] = -1  # a last variable by which every row may be broken
        for row, column, value in entries:
            matrix[row, column] = value

        def minimum(objective, most_broken):
            equality = {"A_eq": [[1] * size + [0]], "b_eq": [1]}
            bounds = [(0, None)] * size + [(0, most_broken)]
            result = linprog(objective, matrix, np.zeros(len(rows) + 1), bounds=bounds, **equality)
            assert result.success, result.message
            return result.fun

        if minimum([0] * size + [1], None) > 1e-9:
            return None
        return minimum([system for system, _ in self.table.values()] + [0], 0)

    def expected_gains(self, support, airline, told):
        """Each other action's gain, given that the airline is told its part of `told`."""
        own = self.own[airline]
        possible = [
            (joint, probability) for joint, probability in support if joint & own == told & own
        ]
        total = sum(probability for _, probability in possible)
        return {
            action: sum(
                probability * self.gain(airline, joint, action) for joint, probability in possible
            )
            / total
            for action in self.others(airline, told)
        }


def rationed_times(game, spare, longest):
    """By runway, the scheduled times of the flights that go. Ties do not change these."""
    times = []
    for runway, (queue, rate) in enumerate(zip(game.queues, game.service_rates, strict=True)):
        room = math.ceil(Fraction(f"{rate:.6f}") - Fraction(f"{queue:.6f}")) + spare
        free = [
            f.scheduled for f in game.flights if f.runway == runway and f.id not in game.blocked
        ]
        ranked = enumerate(sorted(free))
        times.append([at for place, at in ranked if place < room or game.now + 4 - at > longest])
    return times


class Airport:
    """The environment's rules on lists."""

    def __init__(self, preset, schedule, queues, rates, slots):
        self.preset, self.rates, self.slots = preset, rates, slots
        self.left = sorted(schedule, key=lambda flight: flight.scheduled)
        self.queues, self.now = list(queues), 0

    def eligible(self):
        return [flight for flight in self.left if flight.scheduled <= self.now]

    def in_slots(self, airline):
        return [flight for flight in self.eligible() if flight.airline == airline][: self.slots]

    def step(self, actions, allowances=None):
        pushed, self.refused = [], []
        for airline, bits in actions.items():
            asked = [f for f, bit in zip(self.in_slots(airline), bits, strict=False) if bit]
            most = len(asked) if allowances is None else allowances[airline]
            pushed += asked[:most]
            self.refused += asked[most:]
        ids = {flight.id for flight in pushed}
        paid = costs(self.preset, self.eligible(), self.queues, self.rates, self.now, ids)
        for runway, rate in enumerate(self.rates):
            pushes = sum(flight.runway == runway for flight in pushed)
            self.queues[runway] = max(0, self.queues[runway] + pushes - rate)
        self.left = [flight for flight in self.left if flight.id not in ids]
        self.now += 4
        return ids, *paid
