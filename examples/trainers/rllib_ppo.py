"""RLlib's PPO on a local Ray learns to follow the advice. All airlines share the policy."""

import argparse

from agents import scenario
from agents.trainers.local_ray import local_ray
from agents.trainers.rllib import RLlibEnv
from agents.trainers.scoring import ObservationPolicy, compared_score

# isort: split
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core.distribution.torch.torch_distribution import TorchMultiCategorical
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule

from agents.trainers.per_flight import PerFlightCritic, PerFlightNetwork

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=150, help="of 64 episodes each")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--runners", type=int, default=0, help="processes that play; 0 for this one")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The networks are too small to gain from more.


class PerFlightModule(TorchRLModule, ValueFunctionAPI):
    def setup(self):
        self.actor, self.critic = PerFlightNetwork(), PerFlightCritic()
        sizes = list(self.action_space.nvec)
        self.action_dist_cls = TorchMultiCategorical.get_partial_dist_cls(input_lens=sizes)

    def _forward(self, batch, **_):
        push = self.actor(batch["obs"])  # RLlib wants each slot's logits for holding and pushing.
        return {"action_dist_inputs": torch.stack([torch.zeros_like(push), push], -1).flatten(-2)}

    def compute_values(self, batch, embeddings=None):
        return self.critic(batch["obs"])[..., 0]


class Learner(PPOTorchLearner):
    def compute_loss_for_module(self, *, batch, **others):
        # RLlib normalises advantages together with a padding step after each episode, whose own is
        # large. That shifts and shrinks the real ones, so they are normalised again here.
        real = batch["advantages"][batch["loss_mask"]]
        batch["advantages"] = (batch["advantages"] - real.mean()) / real.std()
        return super().compute_loss_for_module(batch=batch, **others)


task = scenario("taxiway-v1")
round_epochs, airlines = 64 * task.settings.epochs, len(task.focal)
# At this scale a good policy gets about -1 an epoch.
options = {"scenario": task.name, "flights": True, "bootstrap": False, "reward_scale": 0.1}
config = (
    PPOConfig()
    .environment(RLlibEnv, env_config=options)
    .env_runners(
        num_env_runners=arguments.runners,
        num_envs_per_env_runner=max(1, 64 // max(1, arguments.runners)),
        # With batch_mode="complete_episodes", a seeded run would repeat its first episodes.
        rollout_fragment_length=task.settings.epochs,
    )
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    .rl_module(rl_module_spec=RLModuleSpec(PerFlightModule))
    .learners(learner_class=Learner)
    .training(
        train_batch_size_per_learner=round_epochs,
        minibatch_size=round_epochs * airlines // 8,
        num_epochs=2,  # RLlib plays slowly, so it takes fewer episodes and uses each twice.
        lr=[[0, 7e-3], [arguments.rounds * round_epochs, 0]],
        gamma=1.0,
        lambda_=0.6,
        entropy_coeff=0.1,
        clip_param=0.2,
        grad_clip=0.5,  # The first episodes cost a thousand times more than the last.
        use_kl_loss=False,
        vf_clip_param=float("inf"),  # The default suits returns near 1.
    )
    .debugging(seed=1000 + arguments.seed)  # The task is scored on the episodes of seed 0.
)

# On a cluster, call ray.init(address=...) first and raise the number of runners.
with local_ray(cpus=max(1, arguments.runners)):
    algorithm = config.build_algo()
    for _ in range(arguments.rounds):
        algorithm.train()
    actor = algorithm.get_module("shared").actor
    print(compared_score(task, ObservationPolicy(lambda seen: actor(seen) > 0, flights=True)))
    algorithm.stop()
