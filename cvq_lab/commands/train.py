"""`cvq train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import agents
from agents import Settings, Trainer
from agents.learning.learners import LEARNERS_HELP
from agents.learning.training import has_cost_function
from agents.scenarios import in_task
from agents.setup.parts import lineup_text
from coordinators import MECHANISMS
from cvq_lab import outputs, terminal
from cvq_lab.captions import advice_rates, caption, gates_note, suggest_compiled
from cvq_lab.commands.train_files import TrainingFiles
from cvq_lab.experiments.sizes import MOST_EPISODES, MOST_STEPS
from cvq_lab.experiments.training import plan_training
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.intervals import Estimate


def _learning(text: str, *names: str, most: int | None = None) -> Any:
    return typer.Option(*names, max=most, help=text, rich_help_panel="Learning", show_default=False)


def _run(trainer: Trainer, files: TrainingFiles) -> None:
    env = trainer.env
    total, done = env.rounds * env.round_steps, len(trainer.curve) * env.round_steps
    if done:
        terminal.say(f"Resuming from the checkpoint at step {done:,} of {total:,}.", stderr=True)
    with terminal.progress("Steps", total) as advance:
        advance(done)
        for _ in trainer.rounds():
            files.update(trainer.curve)
            advance(env.round_steps)


def _print_comparison(rows: list[dict[str, Any]], rates: dict[str, str]) -> None:
    headers = "airline", "return", "saving over\ncomplying", "deviation", *rates.values(), "regret"
    terminal.print_table(
        [*headers, "system\ncost", "runway\nqueue"],
        [
            [
                row["airline"],
                f"{row['return']:,.1f}",
                format(Estimate(row["saving"], row["saving_half_width"]), "+.1%"),
                *(f"{row[name]:.1%}" for name in ("deviation_rate", *rates)),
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
    scenario: str | None,
    out: Annotated[
        Path, typer.Option(help="The policy's .npz file. Give the same one to resume.")
    ] = Path("policy.npz"),
    learner: Annotated[str, _learning(f"{LEARNERS_HELP}. Default: ppo.")] = "ppo",
    discount: Annotated[
        float | None, _learning("0 is myopic. Default: 1 for per-flight, 0.99 for ppo, else 0.")
    ] = None,
    learners: Annotated[
        str | None, _learning("Who learns: UA, UA,DL or all. Default: the first.", "--agents")
    ] = None,
    own_policies: Annotated[
        bool | None,
        _learning(
            "A policy for each learner, or one for all. Default: one, but with --airline-shares "
            "per-flight has one for each share.",
            "--own-policies/--one-policy",
        ),
    ] = None,
    others: Annotated[
        str | None, _learning("What the rest play, as for --airlines. Default: compliant.")
    ] = None,
    steps: Annotated[
        int | None,
        _learning(
            "Epochs of practice, over all learners. By default the learner's own.", most=MOST_STEPS
        ),
    ] = None,
    actions: Annotated[
        str | None, _learning("For ppo: menu (the default) has seven actions; slots sets each bit.")
    ] = None,
    restart: Annotated[bool, _learning("Discard an unfinished training.", "--restart")] = False,
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_EPISODES, help="Unseen episodes for the closing comparison."),
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Train an airline, and compare it with scripted ones. A killed training resumes."""
    frozen = None if scenario is None else agents.scenario(scenario)
    others = others if scenario is None else in_task(scenario, others)
    files = TrainingFiles(out, settings.replace(airlines=others or "compliant").input_files())
    how: dict[str, Any] = {"learner": learner, "discount": discount, "steps": steps}
    how |= {"actions": actions, "seed": seed}
    how["shared"] = None if own_policies is None else not own_policies
    plan = plan_training(settings, frozen, learners, others, episodes, **how)
    training, settings = plan.training, plan.training.settings
    if restart or not files.has_checkpoint:
        files.clear_checkpoint()
    trainer = Trainer(training, files.checkpoint)
    names = trainer.env.agents
    everyone = len(names) == len(trainer.env.world.airlines)
    others = f"the other airlines {lineup_text(settings.airlines)}"
    terminal.say(caption(settings, "all airlines learn" if everyone else others))
    terminal.say(
        f"Training {', '.join(names)} by {learner} at discount {training.discount:g}, "
        f"under the coordinator {settings.coordinator}."
    )
    if has_cost_function(settings) and settings.coordinator in MECHANISMS:
        terminal.say(
            "Under a cost function the coordinator lists every joint action, so a busy epoch takes "
            "seconds. A CostModel or lighter traffic is far quicker.",
            stderr=True,
        )
    suggest_compiled(settings, trainer.env.rounds * trainer.env.round_steps / len(names))
    _run(trainer, files)
    policy = trainer.policy()
    files.finish(policy)
    terminal.say(f"Wrote {files.policy}, and its learning curve to {files.curve} and .png.")
    rows, doubt = plan.compare(policy), plan.doubt(policy)
    outputs.remove(files.checkpoint)  # only now, so that an interrupted comparison resumes too
    if json:
        terminal.print_json(rows)
    else:
        terminal.say(
            f"\nIn its place, on {plan.episodes:,} unseen episode(s), with 95% intervals:\n"
        )
        _print_comparison(rows, advice_rates(settings))
    if note := gates_note({row["airline"]: row["flights_left"] for row in rows}, plan.scoring):
        terminal.say(f"\n{note}")
    if doubt:
        terminal.say(f"\n{doubt}", stderr=True)
