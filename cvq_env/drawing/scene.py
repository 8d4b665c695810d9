"""The whole picture of an epoch: a heading, the gates, the airfield and a key."""

import math
from collections.abc import Iterator

from cvq_env.drawing import airfield, gates, shapes
from cvq_env.drawing.gates import LEFT, Status
from cvq_env.drawing.shapes import Box, Label, Plane, Shape
from cvq_env.epoch import Epoch
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.game import Game
from cvq_env.world import World

_TOP, _KEY, _LEAST_BAND, _SURE_RUNWAYS = 84, 58, 204, 6
_BLOCK = 16  # Video encoders want sides that are multiples of this.


def clock(minute: float) -> str:
    """Minutes from the episode's start, as hours and minutes."""
    return "{:02}:{:02}".format(*divmod(int(minute), 60))


def advice_words(epoch: Epoch | None) -> str:
    """What kind of advice the airlines had."""
    if epoch is None:
        return "nothing decided yet"
    if not epoch.game.flights:
        return "nothing to decide"
    if epoch.recommended is None:
        return "no coordinator"
    if epoch.fell_back:
        return "the coordinator fell back" + ", under punishment" * epoch.punishing
    if epoch.punishing:
        return "under punishment, advice from an equilibrium"
    return (
        "advice from an equilibrium" if epoch.equilibrium else "advice that claims no equilibrium"
    )


class Scene:
    """Lays out the epochs of one world, all at one size."""

    width = 1024

    def __init__(self, world: World) -> None:
        self._airlines, self._epochs = world.airlines, world.epochs
        runways = min(len(world.service_rates), _SURE_RUNWAYS) * airfield.RUNWAY_HEIGHT
        needed = max(gates.natural_height(len(world.airlines), world.slots), runways, _LEAST_BAND)
        self.height = _BLOCK * math.ceil((_TOP + needed + _KEY) / _BLOCK)

    def draw(self, game: Game, epoch: Epoch | None) -> list[Shape]:
        """From back to front, on white. With no `epoch`, the game is still to be decided."""
        band = self.height - _TOP - _KEY
        return [
            *self._heading(game, epoch),
            *gates.draw_gates(self._airlines, game, epoch, _TOP, band),
            *airfield.draw_airfield(game, epoch, _TOP, band),
            *_key(self.height - _KEY + 14, epoch is not None and epoch.enforced),
        ]

    def _heading(self, game: Game, epoch: Epoch | None) -> Iterator[Shape]:
        index, track = round(game.now / EPOCH_MINUTES), airfield.RIGHT - LEFT
        yield Label(LEFT, 36, clock(game.now), 26, bold=True, room=104)
        alarm = epoch is not None and (epoch.fell_back or epoch.punishing) and game.flights
        title = f"Epoch {index}: {advice_words(epoch)}"
        yield Label(124, 22, title, 14, shapes.RED if alarm else shapes.INK, bold=True)
        facts = [f"{len(game.flights)} eligible"]
        if game.blocked:
            facts.append(f"{len(game.blocked)} with no slot")
        if epoch is not None:
            if epoch.recommended is not None:
                facts.append(
                    f"{len(epoch.recommended)} {'allowed' if epoch.enforced else 'advised'}"
                )
            facts.append(f"{len(epoch.pushed)} pushed")
            if epoch.enforced:
                facts.append(f"{len(epoch.refused)} refused")
            yield Label(airfield.RUNWAYS, 22, f"System cost {gates.amount(epoch.system_cost)}", 14)
            if count := len(epoch.deviated):
                words = f"{count} airline{'s' * (count > 1)} deviated"
                yield Label(airfield.RUNWAYS, 41, words, 13, shapes.RED, bold=True)
        yield Label(124, 41, ", ".join(facts), 13, shapes.MUTED)
        yield Box(LEFT, 51, track, 3, shapes.PALE)
        yield Box(LEFT, 51, math.ceil(track * min(1, (index + 1) / self._epochs)), 3, shapes.MUTED)
        areas = (LEFT, "Gates"), (airfield.TAXIWAY, "Taxiway"), (airfield.RUNWAYS, "Runway queues")
        for x, area in areas:
            yield Label(x, _TOP - 8, area, 12, shapes.MUTED, bold=True)


def _key(top: int, enforced: bool) -> Iterator[Shape]:
    yield gates.advice_dot(LEFT + 4, top + 1)
    yield Label(LEFT + 26, top + 11, "advised to push")
    places = (
        (Status.PUSHED, 160),
        (Status.HELD, 256),
        (Status.PUSHED_AGAINST, 376),
        (Status.HELD_AGAINST, 564),
        (Status.NO_SLOT, 734),
        *[(Status.REFUSED, 826)] * enforced,
    )
    for status, x in places:
        yield Box(x, top, 20, 14, status.fill, status.edge, 3)
        yield Label(x + 26, top + 11, status.words)
    for x, (name, size) in zip((LEFT, 102, 210), shapes.PLANE_SIZES.items(), strict=True):
        yield Plane(x + 10, top + 29, size, shapes.INK)
        yield Label(x + 26, top + 33, f"{name[0].upper()} {name}")
    yield Label(316, top + 33, "+5: minutes late")
    yield Label(440, top + 33, "R0: its runway")
