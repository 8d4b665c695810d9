"""`cvq demo`."""

import base64
import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Episode, Settings, rollout
from agents.measures.intervals import Estimate
from agents.search.gains import busiest_airline
from cvq_env import Schedule
from cvq_env.envs.unwrapping import base_of
from cvq_env.support.files import write_bytes
from cvq_env.support.validation import one_of
from cvq_lab import outputs, terminal
from cvq_lab.captions import caption, gates_note
from cvq_lab.experiments import advice
from cvq_lab.experiments import shipped_ladder as ladder
from cvq_lab.experiments.sizes import MOST_EPISODES
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.replay.page import replay_values
from cvq_lab.report.figures import figure_files
from cvq_lab.report.markup import render
from cvq_lab.report.provenance import provenance
from cvq_lab.tidy import Row

_NEXT = {
    "Score a shipped learner, beside the reference results": "cvq score taxiway-v1 reference",
    "Measure what one airline can gain by leaving its advice": "cvq exploit --scenario taxiway-v1",
    "Train five airlines, and see whether they follow it (in the clone; it installs PyTorch)": (
        'pip install ".[train]" && cvq train --scenario taxiway-v1 --learner per-flight'
    ),
}
_DAY = Settings(traffic="demo", cost_model="engines-on", trigger=6)
_BEFORE, _AFTER = 2, 7  # epochs that the replay shows around a deviation


def _flat(row: Row) -> dict[str, Any]:
    widths = {f"{k}_half_width": v.half_width for k, v in row.items() if isinstance(v, Estimate)}
    return {k: v.mean if isinstance(v, Estimate) else v for k, v in row.items()} | widths


def _labels(kinds: dict[str, Settings], settings: Settings) -> dict[str, str]:
    """Each kind's label, in the order shown. It says what an outlook was fitted to."""
    fitted = "this day" if isinstance(settings.loaded, Schedule) else "this traffic"
    fitted = f"fitted to {fitted}" if settings.outlook is None else "the given outlook"
    labels = {
        advice.NONE: advice.NONE,
        advice.MYOPIC: advice.MYOPIC,
        advice.FAR_SIGHTED: f"far-sighted, {fitted}",
        advice.OTHER_DAYS: "far-sighted, fitted to other days",
        advice.TRIGGER: f"trigger, {fitted}",
        advice.RATION: advice.RATION,
    }
    return {kind: label for kind, label in labels.items() if kind in kinds}


def _print(rows: list[Row], agent: str, labels: dict[str, str]) -> None:
    obeyed, ahead = advice.obedient(rows), {row["advice"]: row for row in rows if "gain" in row}
    headers = ["engines\non", "take-off\ndelay", "fuel,\nkg", "system\ncost", f"{agent}\ngains"]
    terminal.print_table(
        ["advice", *headers, f"{agent}\ndeviates", "fallback"],
        [
            [
                label,
                *(f"{obeyed[kind][name].mean:.2f}" for name in ("queue_wait", "takeoff_delay")),
                *(f"{obeyed[kind][name].mean:,.0f}" for name in ("fuel_kg", "system_cost")),
                f"{ahead[kind]['gain'].mean:.1%}",
                *(
                    "" if kind == advice.NONE else f"{ahead[kind][rate].mean:.1%}"
                    for rate in ("deviation_rate", "fallback_rate")
                ),
            ]
            for kind, label in labels.items()
        ],
    )
    terminal.say(
        f"\nTimes are minutes a flight, when all obey. In the last three columns {agent} simulates "
        "the future, and its gain is a share of its own cost."
    )


def _findings(rows: list[Row], agent: str, labels: dict[str, str]) -> list[str]:
    obeyed = advice.obedient(rows)
    gains = {row["advice"]: f"{row['gain'].mean:.1%}" for row in rows if "gain" in row}
    found = [
        "With no coordination every flight is pushed at once. Against that, far-sighted advice "
        f"{_changes(obeyed, advice.FAR_SIGHTED)}. {agent} gains {gains[advice.MYOPIC]} by "
        f"deviating from myopic advice, and {gains[advice.FAR_SIGHTED]} from far-sighted advice "
        f"({labels[advice.FAR_SIGHTED].partition(', ')[2]})."
    ]
    if advice.OTHER_DAYS in obeyed:
        other = gains[advice.OTHER_DAYS]
        found[0] += f" With an outlook fitted to the 14 days before, it gains {other}."
    if advice.RATION in obeyed:
        found.append(
            f"Rationing by schedule, with no cost model, {_changes(obeyed, advice.RATION)}."
        )
    if advice.TRIGGER in obeyed:
        found.append(
            "The trigger advises what is best for the airport, and punishes a deviation with a "
            f"spell of far-sighted advice. {agent} gains {gains[advice.TRIGGER]} against it."
        )
    return found


def _changes(obeyed: dict[str, Row], kind: str) -> str:
    bare, row = obeyed[advice.NONE], obeyed[kind]
    wait, delay, cost = (
        f"{row[name].mean / bare[name].mean - 1:+z.1%}" if bare[name].mean else "nothing defined"
        for name in ("queue_wait", "takeoff_delay", "system_cost")
    )
    return (
        f"changes the wait with engines on by {wait}, the take-off delay by {delay} and the system "
        f"cost by {cost}"
    )


def _print_ladder(rows: list[Row]) -> None:
    terminal.say(f"{ladder.CAPTION}\n")
    headers = "cost if\nall obey", "cost of\nlearners", "their engines\non, minutes", "deviation"
    terminal.print_table(
        ["authority", *headers, "fallback"],
        [
            [
                row["rung"],
                *(f"{row[who]['system_cost']:,.0f}" for who in ("obeyed", "learned")),
                f"{row['learned']['queue_wait']:.2f}",
                *(
                    "" if row["rung"] == advice.NONE else f"{row['learned'][rate]:.1%}"
                    for rate in ("deviation_rate", "fallback_rate")
                ),
            ]
            for row in rows
        ],
    )
    terminal.say(f"\n{ladder.finding(rows)}\n")


def _stretch(episode: Episode) -> slice:
    """The epochs around the first deviation, and through any punishment that follows it."""
    deviated = [epoch for epoch in episode.epochs if epoch.deviated]
    first = (deviated or episode.active_epochs or episode.epochs)[0].index
    trusted = (epoch.index for epoch in episode.epochs[first + 1 :] if not epoch.punishing)
    last = max(first + _AFTER, next(trusted, len(episode.epochs)))
    return slice(max(0, first - _BEFORE), last + 1)


def _page(settings: Settings, agent: str, seed: int, **words: Any) -> str:
    """The page, with a replay in which `agent` looks ahead under the last kind of advice."""
    kind, variant = advice.kinds_of(settings).popitem()
    env = variant.with_traffic(settings.loaded).make_env()
    episode = rollout(env, {"*": "compliant", agent: "lookahead"}, seed)
    shown = _stretch(episode)
    punishing = [epoch.punishing for epoch in episode.epochs[shown]]
    return render(
        "demo.html",
        title="Do airlines follow a coordinator's advice?",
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
    learners: Annotated[
        bool, typer.Option(help="With no file and no --json, first show the shipped learners.")
    ] = True,
) -> None:
    """Show learners under each kind of authority, then compare kinds of advice on a real day."""
    given, on_demo_day = settings, settings.schedule is None and settings.traffic == "demo"
    if settings == _DAY:  # The package has what a fit would give.
        settings = settings.replace(outlook="demo-day")
    kinds = advice.kinds_of(settings)  # refuses a coordinator that takes no outlook
    if on_demo_day and given.outlook is None:
        kinds |= advice.beside_the_demo_day(given)
    if out is not None:
        one_of("the suffix of --out", out.suffix.lower(), [".png", ".html"])
        out = outputs.claim(out, settings.input_files())
    world = settings.world
    agent = busiest_airline(world) if agent is None else one_of("--agent", agent, world.airlines)
    shown = kinds[advice.MYOPIC].replace(airlines="compliant").with_traffic(settings.loaded)
    heading = f"{caption(shown)}\nCoordinator {settings.coordinator_name}"
    kinds = {kind: each.with_traffic(settings.loaded) for kind, each in kinds.items()}
    rungs = ladder.play(seed) if learners and on_demo_day and not json else []
    labels = _labels(kinds, given)
    with terminal.progress("Episodes", 2 * len(kinds) * episodes) as advance:
        rows = advice.compare_advice(kinds, range(seed, seed + episodes), agent, advance)
    findings = _findings(rows, agent, labels)
    left = {f"{row['advice']}, {row['airline']}": row["flights_left"].mean for row in rows}
    warning = gates_note(left, settings)
    if out is not None:
        content = figure_files(advice.advice_figure(rows, agent, labels))["png"]
        if out.suffix.lower() == ".html":
            words: Row = {"caption": heading, "findings": findings, "warning": warning}
            words["ladder"] = None
            words["picture"] = base64.b64encode(content).decode()
            if rungs:
                drawn = base64.b64encode(figure_files(ladder.figure(rungs))["png"]).decode()
                words["ladder"] = {"picture": drawn, "caption": ladder.CAPTION}
                words["ladder"]["finding"] = ladder.finding(rungs)
            content = _page(settings, agent, seed, episodes=episodes, **words).encode()
        write_bytes(out, content)
    if rungs:
        _print_ladder(rungs)
    terminal.say(heading)
    if json:
        terminal.print_json([{"agent": agent} | _flat(row) for row in rows])
    else:
        terminal.say(f"Means of {episodes} episode(s) from seed {seed}:\n")
        _print(rows, agent, labels)
    for paragraph in filter(None, [warning] if json else [warning, *findings]):
        terminal.say(f"\n{paragraph}")
    if out is not None:
        terminal.say(f"\nWrote {out}")
    if not json:
        terminal.say("\nNext:\n" + "\n".join(f"  {why}:\n    {how}" for why, how in _NEXT.items()))
