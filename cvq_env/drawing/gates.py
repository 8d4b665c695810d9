"""The gates: a row for each airline, and a card for each eligible flight."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum

from cvq_env.drawing import shapes
from cvq_env.drawing.shapes import Box, Label, Plane, Shape
from cvq_env.epoch import Epoch
from cvq_env.flights import Flight
from cvq_env.game import Game

LEFT, RIGHT, LINE = 12, 712, 34
_NAME_ROOM, _FIRST_CARD, _CARD, _COLUMNS = 124, 148, 70, 8
_MOST_ROWS, _ROOMY_LINES = 24, 12


class Status(Enum):
    """What became of a flight: its words, and its card's fill, edge and ink."""

    # In the order in which they are shown when there is no room for all.
    PUSHED_AGAINST = "pushed against advice", shapes.RED, "", shapes.WHITE
    HELD_AGAINST = "held against advice", shapes.WHITE, shapes.RED, shapes.RED
    REFUSED = "refused", shapes.INK, "", shapes.WHITE
    PUSHED = "pushed", shapes.BLUE, "", shapes.WHITE
    HELD = "at the gate", shapes.PALE, "", shapes.INK
    NO_SLOT = "no slot", shapes.WHITE, shapes.PALE, shapes.MUTED

    def __init__(self, words: str, fill: str, edge: str, ink: str) -> None:
        self.words, self.fill, self.edge, self.ink = words, fill, edge, ink


def status_of(flight: Flight, game: Game, epoch: Epoch | None) -> Status:
    """With no `epoch`, nothing is decided yet."""
    if flight.id in game.blocked:
        return Status.NO_SLOT
    if epoch is None:
        return Status.HELD
    if flight.id in epoch.refused:
        return Status.REFUSED
    pushed = flight.id in epoch.pushed
    if epoch.recommended is not None and pushed != (flight.id in epoch.recommended):
        return Status.PUSHED_AGAINST if pushed else Status.HELD_AGAINST
    return Status.PUSHED if pushed else Status.HELD


def advice_dot(x: int, y: int) -> Box:
    """The mark of a flight that was advised to push."""
    return Box(x, y, 11, 11, shapes.YELLOW, shapes.INK, radius=5)


def natural_height(airlines: int, slots: int) -> int:
    """Few airlines get several lines each, if their slots could fill them."""
    lines = min(math.ceil(slots / _COLUMNS), max(1, _ROOMY_LINES // max(airlines, 1)))
    return min(airlines, _MOST_ROWS) * lines * LINE


def draw_gates(
    airlines: Sequence[str], game: Game, epoch: Epoch | None, top: int, height: int
) -> Iterator[Shape]:
    """Fill the band from `top`. Flights and airlines that do not fit are counted in words."""
    flights: dict[str, list[Flight]] = {airline: [] for airline in airlines}
    for flight in game.flights:
        flights[flight.airline].append(flight)
    deviated = epoch.deviated if epoch else frozenset()
    pitch = height // max(1, min(len(airlines), _MOST_ROWS))
    if len(airlines) > _MOST_ROWS:
        ranked = sorted(airlines, key=lambda name: (name not in deviated, not flights[name]))
        rest = set(ranked[_MOST_ROWS - 1 :])
        airlines = [airline for airline in airlines if airline not in rest]
        words = (
            f"+{len(rest)} more airlines, with {sum(len(flights[name]) for name in rest)} "
            f"flights; {len(rest & deviated)} of them deviated"
        )
        yield Label(LEFT + 8, top + len(airlines) * pitch + 21, words, fill=shapes.MUTED)
    for row, airline in enumerate(airlines):
        y = top + row * pitch
        stripe = shapes.WHITE if row % 2 else shapes.STRIPE
        fill = shapes.BLUSH if airline in deviated else stripe
        yield Box(LEFT, y, RIGHT - LEFT, pitch, fill, tip=airline)
        yield Label(LEFT + 8, y + 16, airline, 13, bold=True, room=_NAME_ROOM)
        if epoch is not None and flights[airline]:
            cost = f"cost {amount(epoch.costs[airline])}"
            if airline in deviated:
                yield Box(LEFT, y, 4, pitch, shapes.RED)
                yield Label(LEFT + 8, y + 29, f"deviated, {cost}", 11, shapes.RED, room=_NAME_ROOM)
            else:
                yield Label(LEFT + 8, y + 29, cost, 11, shapes.MUTED, room=_NAME_ROOM)
        yield from _cards(flights[airline], game, epoch, y + 3, _COLUMNS * (pitch // LINE))


def amount(cost: float) -> str:
    """A cost in few characters."""
    if abs(cost) >= 1e6:
        return f"{cost:.1e}"
    return f"{cost:,.0f}" if abs(cost) >= 100 else f"{cost:.1f}"


def _cards(
    flights: list[Flight], game: Game, epoch: Epoch | None, top: int, room: int
) -> Iterator[Shape]:
    def corner(place: int) -> tuple[int, int]:
        return _FIRST_CARD + place % _COLUMNS * _CARD, top + place // _COLUMNS * LINE

    statuses = {flight.id: status_of(flight, game, epoch) for flight in flights}
    if len(flights) > room:
        order = list(Status)
        hidden = set(sorted(statuses, key=lambda id_: order.index(statuses[id_]))[room - 1 :])
        flights = [flight for flight in flights if flight.id not in hidden]
        x, y = corner(room - 1)
        yield Label(x, y + 13, f"+{len(hidden)} more", 11, bold=True, room=_CARD)
        pushed, blocked = len(hidden & epoch.pushed) if epoch else 0, len(hidden & game.blocked)
        if pushed or blocked:
            detail = f"{pushed} pushed" if pushed else f"{blocked} no slot"
            yield Label(x, y + 25, detail, 10, shapes.MUTED, room=_CARD)
    for place, flight in enumerate(flights):
        x, y = corner(place)
        status, late = statuses[flight.id], game.lateness(flight)
        tip = (
            f"{flight.id}: {flight.aircraft_class}, runway {flight.runway}, "
            f"{late:.1f} min late, {status.words}"
        )
        yield Box(x, y, _CARD - 4, LINE - 5, status.fill, status.edge, 4, tip)
        yield Plane(x + 15, y + 15, shapes.PLANE_SIZES[flight.aircraft_class], status.ink)
        yield Label(x + 30, y + 13, f"+{late:.0f}", 12, status.ink, bold=True, room=34)
        details = f"{flight.aircraft_class[0].upper()} R{flight.runway}"
        yield Label(x + 30, y + 25, details, 10, status.ink, room=34)
        if epoch is not None and flight.id in (epoch.recommended or ()):
            yield advice_dot(x - 3, y - 2)
