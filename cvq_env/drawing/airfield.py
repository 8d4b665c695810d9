"""The taxiway, with the flights just pushed, and the runways with their queues."""

import math
from collections.abc import Iterator

from cvq_env.drawing import shapes
from cvq_env.drawing.gates import status_of
from cvq_env.drawing.shapes import Box, Label, Plane, Shape
from cvq_env.epoch import Epoch
from cvq_env.game import Game

TAXIWAY, RUNWAYS, RIGHT, RUNWAY_HEIGHT = 720, 788, 1012, 88
_TAXIWAY_WIDTH, _PITCH, _QUEUE_ROOM = 56, 27, 8

_Aircraft = tuple[int, str]  # its size and colour


def draw_airfield(game: Game, epoch: Epoch | None, top: int, height: int) -> Iterator[Shape]:
    """Fill the band from `top`. Aircraft and runways that do not fit are counted in words."""
    joining: list[list[_Aircraft]] = [[] for _ in game.queues]
    for flight in game.flights:
        if epoch is not None and flight.id in epoch.pushed:
            size = shapes.PLANE_SIZES[flight.aircraft_class]
            joining[flight.runway].append((size, status_of(flight, game, epoch).fill))
    yield from _taxiway([aircraft for runway in joining for aircraft in runway], top, height)
    shown = len(game.queues)
    if shown * RUNWAY_HEIGHT > height:
        shown = (height - 36) // RUNWAY_HEIGHT
        waiting, pushed = sum(game.queues[shown:]), sum(map(len, joining[shown:]))
        more = f"+{len(game.queues) - shown} more runways"
        yield Label(RUNWAYS, top + height - 20, more, bold=True)
        yield Label(RUNWAYS, top + height - 5, f"{_count(waiting)} waiting + {pushed} pushed", 11)
        height -= 36
    for runway in range(shown):
        pitch = height // shown
        y = top + runway * pitch + (pitch - RUNWAY_HEIGHT) // 2
        yield from _runway(game, runway, joining[runway], y, decided=epoch is not None)


def _count(aircraft: float) -> str:
    return f"{round(aircraft, 2):g}"


def _taxiway(pushed: list[_Aircraft], top: int, height: int) -> Iterator[Shape]:
    middle, room = TAXIWAY + _TAXIWAY_WIDTH // 2, (height - 8) // _PITCH
    yield Box(TAXIWAY, top, _TAXIWAY_WIDTH, height, shapes.PALE, radius=4)
    if len(pushed) > room:
        words = f"+{len(pushed) - room + 1}"
        yield Label(TAXIWAY + 12, top + height - 10, words, bold=True, room=_TAXIWAY_WIDTH - 14)
        pushed, height = pushed[: room - 1], height - _PITCH
    yield Box(middle - 1, top + 4, 2, height - 8, shapes.WHITE)
    for place, (size, fill) in enumerate(pushed):
        yield Plane(middle, top + 18 + place * _PITCH, size, fill)


def _runway(
    game: Game, runway: int, joining: list[_Aircraft], top: int, *, decided: bool
) -> Iterator[Shape]:
    queue, rate, width = game.queues[runway], game.service_rates[runway], RIGHT - RUNWAYS
    yield Box(RUNWAYS, top + 2, width, 24, shapes.TARMAC, radius=3)
    name = f"R{runway}: {_count(rate)} an epoch"
    yield Label(RUNWAYS + 8, top + 19, name, fill=shapes.WHITE, bold=True, room=140)
    for x in range(RUNWAYS + 156, RIGHT - 14, 22):
        yield Box(x, top + 13, 13, 2, shapes.WHITE)
    lane = TAXIWAY + _TAXIWAY_WIDTH - 4
    yield Box(lane, top + 28, RIGHT - lane, 30, shapes.PALE)
    # Fractional rates leave a part of an aircraft in the queue, which is drawn whole.
    waiting = math.ceil(round(queue, 6))
    total = waiting + len(joining)
    line = [(shapes.PLANE_SIZES["medium"], shapes.TARMAC)] * min(waiting, _QUEUE_ROOM) + joining
    if total > _QUEUE_ROOM:
        line = line[: _QUEUE_ROOM - 1]
        yield Label(lane + 8, top + 48, f"+{total - len(line)}", bold=True, room=40)
    for place, (size, fill) in enumerate(line):
        yield Plane(RIGHT - 16 - place * _PITCH, top + 43, size, fill)
    words = f"{_count(queue)} waiting"
    if decided:
        words += f" + {len(joining)} pushed → {_count(max(0, queue + len(joining) - rate))} left"
    yield Label(RUNWAYS, top + 73, words, 11, shapes.MUTED, room=width)
