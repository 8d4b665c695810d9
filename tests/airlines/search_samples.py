"""Coordinators, costs and airlines of a user's own, for the tests of lookahead and hindsight."""

from coordinators import Plan


def mixed(game):
    """Pushes every other flight, starting from the first or the second, or only the first."""
    ids = [flight.id for flight in game.flights if flight.id not in game.blocked]
    return Plan.of(game, [(ids[::2], 0.4), (ids[1::2], 0.3), (ids[:1], 0.3)], equilibrium=True)


def subsidised(game, pushed):
    """Costs that turn negative: a flight held for 8 minutes earns a subsidy when it is pushed."""
    costs = dict.fromkeys(game.airlines, 0.0)
    for flight in game.flights:
        subsidy = 9 * (game.lateness(flight) >= 8)
        costs[flight.airline] += len(pushed) - subsidy if flight.id in pushed else 2
    return sum(costs.values()), costs


class Grudge:
    """Holds its flights for as long as it has never seen a queue, and then pushes them all."""

    def __init__(self):
        self.angry = False

    def __call__(self, turn):
        self.angry |= any(turn.game.queues)
        return [flight.id for flight in turn.flights if self.angry]
