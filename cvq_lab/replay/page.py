"""An episode as one HTML page, which draws the viewer's shapes as SVG."""

import dataclasses
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents import Episode
from cvq_env import Epoch
from cvq_env.drawing.scene import Scene, clock
from cvq_env.drawing.shapes import PLANE_OUTLINE, Shape
from cvq_env.support.files import write_text
from cvq_env.world import World
from cvq_lab.replay.deviations import Deviation, deviations_in
from cvq_lab.report.markup import render
from cvq_lab.report.provenance import provenance


def _amount(value: float, sign: str = "") -> str:
    """Two decimals, or two digits of a value that would look like nothing."""
    return f"{value:{sign}.2g}" if 0 < abs(value) < 0.01 else f"{value:{sign}z,.2f}"


def _outlook_in_words(deviation: Deviation) -> str:
    later, total = deviation.outlook_saving, deviation.expected_gain
    return (
        f" The outlook expects this to {'cost' if later < 0 else 'save'} it {_amount(abs(later))} "
        f"later, which makes a {'loss' if total < 0 else 'gain'} of {_amount(abs(total))} in all."
    )


def _in_words(deviation: Deviation, far_sighted: bool) -> dict[str, str]:
    moves = [
        f"{verb} {', '.join(flights)}"
        for verb, flights in (("pushed", deviation.pushed), ("held", deviation.held))
        if flights
    ]
    gain, saving, paid = deviation.gain, deviation.saving, deviation.others_paid
    each = ", ".join(f"{name} {_amount(rise, '+')}" for name, rise in deviation.paid.items())
    return {
        "airline": deviation.airline,
        "action": f"{' and '.join(moves)} against advice.",
        "gain": (
            f"It {'lost' if gain < 0 else 'gained'} {_amount(abs(gain))}: "
            f"its cost {'rose' if saving < 0 else 'fell'} by {_amount(abs(saving))} "
            f"and its shock was {_amount(deviation.shock, '+')}."
            + (_outlook_in_words(deviation) if far_sighted else "")
        ),
        "paid": (
            f"The others {'saved' if paid < 0 else 'paid'} {_amount(abs(paid))} (costs: {each})."
            if each
            else "The others paid nothing."
        ),
    }


def _refusals(epoch: Epoch) -> list[dict[str, str]]:
    """For each airline that asked for more than its allowance, what it was refused."""
    found = []
    for airline in epoch.costs:
        own = [flight.id for flight in epoch.game.flights_of(airline)] if epoch.refused else []
        if refused := [each for each in own if each in epoch.refused]:
            allowed = len(epoch.pushed.intersection(own))
            words = f"asked for {allowed + len(refused)} with an allowance of {allowed}"
            found.append({"airline": airline, "words": f"{words}. Refused: {', '.join(refused)}."})
    return found


def _summary(episode: Episode) -> str:
    punished = f" {episode.punishment_rate:.1%} of epochs were under punishment."
    refused = f" {episode.refusal_rate:.1%} of requests to push were refused."
    more = punished * any(_trust(episode)) + refused * any(e.enforced for e in episode.epochs)
    return (
        f"System cost {episode.system_cost:,.1f} over {len(episode.epochs)} epochs. "
        f"{episode.deviations.total()} deviation(s), in {episode.deviation_rate:.1%} of the "
        f"airlines' decisions; fallback rate {episode.fallback_rate:.1%}.{more}"
    )


def _trust(episode: Episode) -> list[str]:
    """For each epoch, a sentence if a trigger's trust is lost or regained as it opens."""
    words = [""] * len(episode.epochs)
    for before, epoch in itertools.pairwise(episode.epochs):
        if epoch.punishing and not before.punishing:
            who = ", ".join(sorted(before.deviated))
            words[epoch.index] = f"Trust is lost: {who} deviated in epoch {before.index}."
        elif before.punishing and not epoch.punishing:
            words[epoch.index] = "Trust is regained: the punishment is over."
    return words


def replay_values(
    world: World,
    episode: Episode,
    advance: Callable[[], object] = lambda: None,
    shown: slice = slice(None),
) -> dict[str, Any]:
    """What replay.html needs to play the `shown` epochs.

    Each epoch is a list of numbers into one table of shapes, since most shapes recur.
    """
    scene = Scene(world)
    numbers: dict[Shape, int] = {}
    epochs: list[dict[str, Any]] = []
    for epoch, trust in zip(episode.epochs[shown], _trust(episode)[shown], strict=True):
        drawn = scene.draw(epoch.game, epoch)
        epochs.append(
            {
                "index": epoch.index,
                "time": clock(epoch.game.now),
                "shapes": [numbers.setdefault(shape, len(numbers)) for shape in drawn],
                "trust": trust,
                "refusals": _refusals(epoch),
                "deviations": [
                    _in_words(each, bool(epoch.outlook)) for each in deviations_in(epoch)
                ],
            }
        )
        advance()
    data = {
        "first": next((at for at, e in enumerate(episode.epochs[shown]) if e.game.flights), 0),
        "outline": PLANE_OUTLINE,
        "shapes": [[type(shape).__name__, *dataclasses.astuple(shape)] for shape in numbers],
        "epochs": epochs,
    }
    far_sighted = any(epoch.outlook for epoch in episode.epochs)
    return {"scene": scene, "data": data, "far_sighted": far_sighted, "summary": _summary(episode)}


def write_page(
    path: Path,
    world: World,
    episode: Episode,
    advance: Callable[[], object],
    *,
    caption: str,
    warning: str,
    seed: int | None,
) -> None:
    """Write a page that steps through every epoch."""
    words = {"title": "Replay of an episode", "caption": caption, "warning": warning}
    values = replay_values(world, episode, advance) | words | provenance(seed)
    write_text(path, render("replay.html", **values))
