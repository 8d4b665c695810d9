"""BenchMARL's IPPO, MAPPO or QMIX on a task. All airlines share the policy."""

import argparse
import tempfile
from dataclasses import replace

from agents import scenario
from agents.trainers.benchmarl import BenchmarlAirline, make_experiment
from agents.trainers.recipe import ACTIONS, ALGORITHMS, MODELS, Recipe
from agents.trainers.scoring import compared_score

# isort: split
import torch

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--task", default="taxiway-v1")
parser.add_argument("--algorithm", choices=ALGORITHMS, default="ippo")
parser.add_argument("--actions", choices=ACTIONS, default="absolute")
parser.add_argument("--model", choices=MODELS, default="per-flight")
parser.add_argument(
    "--rounds", type=int, help="of about 20,000 steps each; by default the recipe's"
)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--out", help="a folder in which to keep the logs and the checkpoint")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The networks are too small to gain from more.

task = scenario(arguments.task)
recipe = Recipe.per_flight() if arguments.model == "per-flight" else Recipe()
if arguments.rounds is not None:
    recipe = replace(recipe, steps=arguments.rounds * recipe.round_steps)
with tempfile.TemporaryDirectory() as scratch:
    experiment = make_experiment(
        task,
        arguments.algorithm,
        arguments.actions,
        model=arguments.model,
        folder=arguments.out or scratch,
        seed=arguments.seed,
        recipe=recipe,
        checkpoint_at_end=True,
        exclude_buffer_from_checkpoint=True,
    )
    experiment.run()
print(compared_score(task, BenchmarlAirline(experiment)))
