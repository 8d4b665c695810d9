"""`cvq run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Episode, Settings, rollout
from cvq_env import Epoch
from cvq_env.drawing.scene import clock
from cvq_env.envs.unwrapping import base_of
from cvq_lab import outputs, terminal
from cvq_lab.captions import caption, gates_note, obedience_note, suggest_compiled
from cvq_lab.experiments.comparison import fallback_warning
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.replay import check_replay_path, write_replay
from cvq_lab.replay.output import is_replay
from cvq_lab.report.by_airline import ByAirline, print_by_airline


def _as_json(epoch: Epoch) -> dict[str, Any]:
    return {
        "epoch": epoch.index,
        "minute": epoch.game.now,
        "eligible": [flight.id for flight in epoch.game.flights],
        "queues": epoch.game.queues,
        "recommended": None if epoch.recommended is None else sorted(epoch.recommended),
        "pushed": sorted(epoch.pushed),
        "refused": sorted(epoch.refused),
        "deviated": sorted(epoch.deviated),
        "fell_back": epoch.fell_back,
        "punishing": epoch.punishing,
        "system_cost": epoch.system_cost,
        "rewards": dict(epoch.rewards),
    }


def _as_row(epoch: Epoch, triggered: bool) -> list[str]:
    return [
        str(epoch.index),
        clock(epoch.game.now),
        str(len(epoch.game.flights)),
        " ".join(f"{queue:g}" for queue in epoch.game.queues),
        "-" if epoch.recommended is None else str(len(epoch.recommended)),
        str(len(epoch.pushed)),
        *[str(len(epoch.refused))] * epoch.enforced,
        f"{epoch.system_cost:,.1f}",
        "yes" if epoch.fell_back else "",
        *["yes" if epoch.punishing else ""] * triggered,
        ", ".join(sorted(epoch.deviated)),
    ]


def _print(episode: Episode, triggered: bool) -> None:
    enforced = episode.epochs[0].enforced
    terminal.print_table(
        [
            "epoch",
            "time",
            "eligible",
            "queues",
            "advised",
            "pushed",
            *["refused"] * enforced,
            "cost",
            "fell back",
            *["punishing"] * triggered,
            "deviated",
        ],
        [_as_row(epoch, triggered) for epoch in episode.active_epochs],
        left=range(7 + enforced, 11),
    )
    terminal.say()
    rates = episode.deviation_rates
    terminal.print_table(
        ["airline", "return", "decisions", "deviation rate"],
        [
            [name, f"{total:,.1f}", str(episode.decisions[name]), f"{rates[name]:.1%}"]
            for name, total in episode.returns.items()
        ],
    )
    punished = f"; {episode.punishment_rate:.1%} of epochs under punishment" * triggered
    refused = f"; {episode.refusal_rate:.1%} of requests refused" * enforced
    terminal.say(
        f"\nSystem cost {episode.system_cost:,.1f} over {len(episode.epochs)} epochs, of which "
        f"{len(episode.active_epochs)} had flights; {episode.flights_left} flight(s) left.\n"
        f"Deviation rate {episode.deviation_rate:.1%} per airline, "
        f"{episode.any_deviation_rate:.1%} for any airline; "
        f"fallback rate {episode.fallback_rate:.1%}{punished}{refused}.\n"
        f"Minutes per flight: gate hold {episode.gate_hold:.2f}, runway queue "
        f"{episode.queue_wait:.2f}, take-off delay {episode.takeoff_delay:.2f}.\n"
        f"Queueing burned {episode.fuel_kg:,.0f} kg of fuel, making {episode.co2_kg:,.0f} kg of "
        f"CO2. Gini of the airlines' delays: {episode.delay_gini:.2f}."
    )


@with_settings(traffic="demo")
def command(
    settings: Settings,
    seed: Seed = 0,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(help="Write a .gif, or an .html replay.")] = None,
    by_airline: ByAirline = False,
) -> None:
    """Play one episode, epoch by epoch. With no file, Newark's 2013-04-15."""
    if out is not None:
        check_replay_path(out.expanduser())
        out = outputs.claim(out, settings.input_files(), ours=is_replay)
    env = settings.make_env()
    horizon = base_of(env).world.epochs
    suggest_compiled(settings, horizon)
    with terminal.progress("Epochs", horizon) as advance:
        episode = rollout(env, settings.lineup(), seed, on_epoch=lambda _: advance())
    heading = f"{caption(settings)}\nCoordinator {settings.coordinator}, seed {seed}"
    facts = episode.fallback_rate, dict(episode.fallback_reasons)
    fell_back = fallback_warning(settings.coordinator_name, *facts, settings)
    left = gates_note({"": episode.flights_left}, settings)
    warning = "\n\n".join(filter(None, (fell_back, left)))
    # The file comes first: printing ends the command if its reader, such as `head`, has gone.
    if out is not None:
        with terminal.progress("Drawing", len(episode.epochs)) as advance:
            write_replay(
                out, env, episode, caption=heading, warning=warning, seed=seed, advance=advance
            )
    terminal.say(f"{heading}\n")
    if json:
        epochs = [_as_json(epoch) for epoch in episode.epochs]
        row: dict[str, Any] = {**episode.figures(), "returns": episode.returns, "epochs": epochs}
        terminal.print_json(row | {"by_airline": episode.by_airline()} if by_airline else row)
    else:
        _print(episode, settings.trigger is not None)
        if by_airline:
            print_by_airline({"": episode.by_airline()})
    weighed = episode.deviation_rate or episode.claimed_equilibrium
    note = "" if weighed else obedience_note([(settings.coordinator_name, settings.airlines)])
    for text in filter(None, (warning, note)):
        terminal.say(f"\n{text}")
    if out is not None:
        terminal.say(f"\nWrote {out}")
