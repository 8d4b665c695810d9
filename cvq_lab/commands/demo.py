"""`cvq demo`."""

import base64
import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Episode, Settings, rollout
from agents.measures.intervals import Estimate
from agents.search.gains import busiest_airline
from cvq_env.envs.unwrapping import base_of
from cvq_env.support.files import write_bytes
from cvq_env.support.validation import one_of
from cvq_lab import outputs, terminal
from cvq_lab.captions import caption, gates_note
from cvq_lab.experiments import advice
from cvq_lab.experiments.sizes import MOST_EPISODES
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.replay.page import replay_values
from cvq_lab.report.figures import figure_files
from cvq_lab.report.markup import render
from cvq_lab.report.provenance import provenance
from cvq_lab.tidy import Row

_NEXT = {
    "Measure what one airline can gain by leaving its advice": "cvq exploit --scenario taxiway-v1",
    "Train five airlines, and see whether they follow it (in the clone; it installs PyTorch)": (
        'pip install ".[train]" && cvq train --scenario taxiway-v1 --learner per-flight'
    ),
}
_SHORT = {advice.NONE: "none", advice.MYOPIC: "myopic", advice.FAR_SIGHTED: "far-sighted"}
_BEFORE, _AFTER = 2, 7  # epochs that the replay shows around a deviation


def _flat(row: Row) -> dict[str, Any]:
    widths = {f"{k}_half_width": v.half_width for k, v in row.items() if isinstance(v, Estimate)}
    return {k: v.mean if isinstance(v, Estimate) else v for k, v in row.items()} | widths


def _print(rows: list[Row], agent: str) -> None:
    headers = ["system\ncost", "engines\non", "take-off\ndelay", f"{agent}\ngains"]
    terminal.print_table(
        ["advice", "airlines", *headers, f"{agent}\ndeviates", "fallback", "punished"],
        [
            [
                "" if "gain" in row else _SHORT.get(row["advice"]) or row["advice"],
                f"{agent} looks ahead" if "gain" in row else "all obey",
                f"{row['system_cost'].mean:,.0f}",
                f"{row['queue_wait'].mean:.2f}",
                f"{row['takeoff_delay'].mean:.2f}",
                f"{row['gain']:.1%}" if "gain" in row else "",
                *(
                    "" if row["advice"] == advice.NONE else f"{row[rate].mean:.1%}"
                    for rate in ("deviation_rate", "fallback_rate")
                ),
                f"{row['punishment_rate'].mean:.1%}" if row["advice"] == advice.TRIGGER else "",
            ]
            for row in rows
        ],
        left=(0, 1),
    )
    terminal.say(
        f"\nTimes are minutes a flight. {agent} looks ahead by simulating the future, and its gain "
        "is a share of its own cost. Fallback is the share of epochs with no equilibrium."
    )


def _findings(rows: list[Row], agent: str) -> list[str]:
    obeyed = advice.obedient(rows)
    gains = {row["advice"]: f"{row['gain'].mean:.1%}" for row in rows if "gain" in row}
    found = [
        "With no coordination, to obey is to push every flight at once (push-all). Against that, "
        f"far-sighted advice {_changes(obeyed, advice.FAR_SIGHTED)}. {agent} gains "
        f"{gains[advice.FAR_SIGHTED]} by deviating from it, and {gains[advice.MYOPIC]} by "
        "deviating from myopic advice."
    ]
    if advice.TRIGGER in obeyed:
        found.append(
            "The trigger advises what is best for the airport, and punishes a deviation with a "
            f"spell of far-sighted advice. Obeyed, it {_changes(obeyed, advice.TRIGGER)}. "
            f"{agent} gains {gains[advice.TRIGGER]} by deviating from it."
        )
    return found


def _changes(obeyed: dict[str, Row], kind: str) -> str:
    bare, row = obeyed[advice.NONE], obeyed[kind]
    cost, wait, delay = (
        f"{row[name].mean / bare[name].mean - 1:+.1%}" if bare[name].mean else "nothing defined"
        for name in ("system_cost", "queue_wait", "takeoff_delay")
    )
    return (
        f"changes the system cost by {cost}, the wait with engines on by {wait} and the take-off "
        f"delay by {delay}"
    )


def _stretch(episode: Episode) -> slice:
    """The epochs around the first deviation, and through any punishment that follows it."""
    deviated = [epoch for epoch in episode.epochs if epoch.deviated]
    first = (deviated or episode.active_epochs or episode.epochs)[0].index
    trusted = (epoch.index for epoch in episode.epochs[first + 1 :] if not epoch.punishing)
    last = max(first + _AFTER, next(trusted, len(episode.epochs)))
    return slice(max(0, first - _BEFORE), last + 1)


def _page(settings: Settings, agent: str, seed: int, picture: bytes, **words: Any) -> str:
    """The picture, and a replay in which `agent` looks ahead under the last kind of advice."""
    kind, variant = advice.kinds_of(settings).popitem()
    env = variant.with_traffic(settings.loaded).make_env()
    episode = rollout(env, {"*": "compliant", agent: "lookahead"}, seed)
    shown = _stretch(episode)
    punishing = [epoch.punishing for epoch in episode.epochs[shown]]
    return render(
        "demo.html",
        title="Do airlines follow a coordinator's advice?",
        picture=base64.b64encode(picture).decode(),
        agent=agent,
        advice="the trigger" if kind == advice.TRIGGER else kind,
        regained=(True, False) in itertools.pairwise(punishing),
        next=_NEXT,
        **words | replay_values(base_of(env).world, episode, shown=shown) | provenance(seed),
    )


@with_settings(omit=("airlines", "foresight"), traffic="demo", cost_model="engines-on", trigger=6)
def command(
    settings: Settings,
    agent: Annotated[
        str | None,
        typer.Option(help="The airline that looks ahead; by default the one with most flights."),
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, max=MOST_EPISODES, help="Seeds to play.")] = 5,
    seed: Seed = 0,
    json: Json = False,
    out: Annotated[
        Path | None, typer.Option(help="A .png picture, or an .html page with it and a replay.")
    ] = None,
) -> None:
    """Compare no advice, myopic and far-sighted advice, and a trigger. With no file, at Newark."""
    kinds = advice.kinds_of(settings)  # refuses a coordinator that takes no outlook
    if out is not None:
        one_of("the suffix of --out", out.suffix.lower(), [".png", ".html"])
        out = outputs.claim(out, settings.input_files())
    world = settings.world
    agent = busiest_airline(world) if agent is None else one_of("--agent", agent, world.airlines)
    shown = kinds[advice.MYOPIC].replace(airlines="compliant").with_traffic(settings.loaded)
    heading = f"{caption(shown)}\nCoordinator {settings.coordinator_name}"
    terminal.say(heading)
    with terminal.progress("Episodes", 2 * len(kinds) * episodes) as advance:
        rows = advice.compare_advice(settings, range(seed, seed + episodes), agent, advance)
    findings = _findings(rows, agent)
    left = {f"{row['advice']}, {row['airline']}": row["flights_left"].mean for row in rows}
    warning = gates_note(left, settings)
    if out is not None:
        content = figure_files(advice.advice_figure(rows, agent))["png"]
        if out.suffix.lower() == ".html":
            words = {"caption": heading, "findings": findings, "warning": warning}
            content = _page(settings, agent, seed, content, episodes=episodes, **words).encode()
        write_bytes(out, content)
    if json:
        terminal.print_json([{"agent": agent} | _flat(row) for row in rows])
    else:
        terminal.say(f"Means of {episodes} episode(s) from seed {seed}:\n")
        _print(rows, agent)
    for paragraph in filter(None, [warning] if json else [warning, *findings]):
        terminal.say(f"\n{paragraph}")
    if out is not None:
        terminal.say(f"\nWrote {out}")
    if not json:
        terminal.say("\nNext:\n" + "\n".join(f"  {why}:\n    {how}" for why, how in _NEXT.items()))
