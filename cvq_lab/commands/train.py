"""`cvq train`."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import agents
from agents import Policy, Settings, Trainer, Training
from agents.learning.training import advises_slowly
from agents.measures.exploitability import evaluate_in_place, saving
from cvq_env.files import atomic_path
from cvq_lab import terminal
from cvq_lab.captions import caption
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.intervals import Estimate, relative_change
from cvq_lab.report import new_figure
from cvq_lab.report.figures import figure_files
from cvq_lab.report.folder import check_writable
from cvq_lab.tidy import write_csv

_YARDSTICKS = ("compliant", "best-response", "push-all")
# Airport-epochs for the closing comparison: a few seconds' worth.
_EVALUATED, _EVALUATED_IF_SLOW = 32_000, 3200


def _learning(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Learning", show_default=False)


def _write_curve(curve: Sequence[Mapping[str, float]], out: Path) -> None:
    write_csv(out.with_suffix(".curve.csv"), curve)
    figure, panels = new_figure(1, 2)
    for axes, name in zip(panels, ("return", "deviation_rate"), strict=True):
        axes.plot([row["steps"] for row in curve], [row[name] for row in curve], marker=".")
        axes.set(xlabel="steps", ylabel=f"{name.replace('_', ' ')}, while exploring")
        axes.locator_params(axis="x", nbins=5)
    with atomic_path(out.with_suffix(".curve.png")) as temporary:
        temporary.write_bytes(figure_files(figure)["png"])


def _run(trainer: Trainer, out: Path) -> None:
    env = trainer.env
    total, done = env.rounds * env.round_steps, len(trainer.curve) * env.round_steps
    if done:
        terminal.say(f"Resuming from the checkpoint at step {done:,} of {total:,}.", stderr=True)
    with terminal.progress("Steps", total) as advance:
        advance(done)
        for _ in trainer.rounds():
            write_csv(out.with_suffix(".curve.csv"), trainer.curve)
            advance(env.round_steps)


def _compare(
    policy: Policy, settings: Settings, learners: list[str], episodes: int, seed: int
) -> list[dict[str, Any]]:
    """The policy and the scripted airlines in its place, on the same unseen episodes."""
    played = {
        name: evaluate_in_place(settings, learners, airline, episodes, seed)
        for name, airline in {"trained": policy, **{name: name for name in _YARDSTICKS}}.items()
    }
    complying = played["compliant"].returns(learners)
    return [
        {
            "airline": name,
            "saving": saving(each.returns(learners), complying),
            "saving_half_width": relative_change(each.returns(learners), complying).half_width,
            **each.figures(learners),
        }
        for name, each in played.items()
    ]


def _print_comparison(rows: list[dict[str, Any]]) -> None:
    headers = "airline", "return", "saving over\ncomplying", "deviation", "fallback", "regret"
    terminal.print_table(
        [*headers, "system\ncost", "runway\nqueue"],
        [
            [
                row["airline"],
                f"{row['return']:,.1f}",
                format(Estimate(row["saving"], row["saving_half_width"]), "+.1%"),
                *(f"{row[name]:.1%}" for name in ("deviation_rate", "fallback_rate")),
                f"{row['regret_share']:.2%}",
                f"{row['system_cost']:,.1f}",
                f"{row['runway_queue']:.2f}",
            ]
            for row in rows
        ],
    )
    if (rate := rows[0]["fallback_rate"]) > 0.5:
        terminal.say(
            f"\nThe coordinator fell back in {rate:.0%} of epochs, so the policy has mostly met "
            "the fallback's advice. Equilibria are more common at a lower --alpha or --sigma."
        )


@with_settings(omit=("airlines",))
def command(
    settings: Settings,
    out: Annotated[
        Path, typer.Option(help="The policy's .npz file. Give the same one to resume.")
    ] = Path("policy.npz"),
    learner: Annotated[str, _learning("ppo (the default), swap-regret or trust.")] = "ppo",
    discount: Annotated[
        float | None, _learning("0 is myopic. Default: 0.99 for ppo, and 0 for the others.")
    ] = None,
    learners: Annotated[
        str | None, _learning("Who learns: UA, UA,DL or all. Default: the first.", "--agents")
    ] = None,
    own_policies: Annotated[
        bool, _learning("Give each learner its own policy, not a shared one.", "--own-policies")
    ] = False,
    others: Annotated[
        str | None, _learning("What the rest play, as for --airlines. Default: compliant.")
    ] = None,
    steps: Annotated[
        int | None, _learning("Epochs of practice, over all learners. Default: 1,000,000 or fewer.")
    ] = None,
    actions: Annotated[
        str, _learning("menu (the default) picks among seven actions; slots sets each bit.")
    ] = "menu",
    scenario: Annotated[
        str | None, _learning(f"Take the world and players from: {', '.join(agents.SCENARIOS)}.")
    ] = None,
    restart: Annotated[bool, _learning("Discard an unfinished training.", "--restart")] = False,
    episodes: Annotated[
        int | None, typer.Option(min=1, help="Unseen episodes for the closing comparison.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Train an airline, and compare it with scripted ones. A killed training resumes."""
    if out.suffix.lower() != ".npz" or out.is_dir():
        raise ValueError(f"--out must be a file whose name ends in .npz, got {str(out)!r}")
    check_writable("--out", out, out.parent)
    evaluation_seed = 0
    if scenario is None:
        where = Training(settings.replace(airlines=others or "compliant"), agents=learners)
    elif settings != Settings() or others or learners or episodes:
        raise ValueError(
            "--scenario fixes the traffic, the airport, the players and the episodes: "
            "leave out their flags, or --scenario"
        )
    else:
        frozen = agents.scenario(scenario)
        where, episodes, evaluation_seed = frozen.training(), frozen.episodes, frozen.seed
    how: dict[str, Any] = {"learner": learner, "discount": discount, "steps": steps}
    training = dataclasses.replace(
        where, **how, shared=not own_policies, actions=actions, seed=seed
    )
    settings, checkpoint = training.settings, out.with_suffix(".checkpoint.npz")
    if restart:
        checkpoint.unlink(missing_ok=True)
    trainer = Trainer(training, checkpoint)
    names = trainer.env.agents
    terminal.say(caption(settings), stderr=json)
    terminal.say(
        f"Training {', '.join(names)} by {learner} at discount {training.discount:g}, "
        f"under the coordinator {settings.coordinator}.",
        stderr=json,
    )
    _run(trainer, out)
    policy = trainer.policy()
    policy.save(out)
    _write_curve(policy.curve, out)
    checkpoint.unlink(missing_ok=True)
    curve = out.with_suffix(".curve.csv")
    terminal.say(f"Wrote {out}, and its learning curve to {curve} and .png.", stderr=json)

    budget = _EVALUATED_IF_SLOW if advises_slowly(settings) else _EVALUATED
    episodes = episodes or int(min(2000, max(5, budget // trainer.env.world.epochs)))
    rows = _compare(policy, settings, names, episodes, evaluation_seed)
    if json:
        terminal.print_json(rows)
    else:
        terminal.say(f"\nIn its place, on {episodes:,} unseen episode(s), with 95% intervals:\n")
        _print_comparison(rows)
