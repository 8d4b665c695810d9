"""Multi-agent PPO in TorchRL: one per-flight policy, and a critic that sees every airline."""

import argparse

from agents import scenario
from agents.trainers.scoring import ObservationPolicy, compared_score
from agents.trainers.torchrl import GROUP, torchrl_env
from cvq_env import flight_observations

# isort: split
import torch
from tensordict.nn import TensorDictModule
from torch.distributions import Bernoulli, Independent
from torchrl.modules import ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

from agents.trainers.per_flight import PerFlightCritic, PerFlightNetwork

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=140, help="of 192 episodes each")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
torch.manual_seed(arguments.seed)
torch.set_num_threads(1)  # The networks are too small to gain from more.

task = scenario("taxiway-v1")
batch = flight_observations(task.settings.make_batch(192, threads=1))
# The task is scored on the episodes of seed 0. At this scale a good policy gets about -1 an epoch.
seed = 1000 + arguments.seed
env = torchrl_env(batch, seed=seed, reward_scale=0.1, bootstrap=False, return_state=False)


class Pushes(Independent):
    """A coin for each slot, with one log-probability for each airline."""

    def __init__(self, logits):
        super().__init__(Bernoulli(logits=logits, validate_args=False), 1)

    def sample(self, sample_shape=()):
        return super().sample(sample_shape).long()

    def log_prob(self, action):
        return super().log_prob(action.float())


logits, rows = PerFlightNetwork(), [(GROUP, "observation")]
policy = ProbabilisticActor(
    TensorDictModule(logits, rows, [(GROUP, "logits")]),
    in_keys={"logits": (GROUP, "logits")},
    out_keys=[env.action_key],
    distribution_class=Pushes,
    default_interaction_type="random",
    return_log_prob=True,
)
critic = TensorDictModule(PerFlightCritic(pooled=True), rows, [(GROUP, "state_value")])
loss = ClipPPOLoss(
    policy,
    critic,
    entropy_coeff=0.1,
    normalize_advantage=True,
    normalize_advantage_exclude_dims=(-2,),
)
keys = {name: (GROUP, name) for name in ("reward", "action", "done", "terminated")}
loss.set_keys(value=(GROUP, "state_value"), **keys)
loss.make_value_estimator(ValueEstimators.GAE, gamma=1.0, lmbda=0.6)
optimiser = torch.optim.Adam(loss.parameters())

for number in range(arguments.rounds):
    optimiser.param_groups[0]["lr"] = 7e-3 * (1 - number / arguments.rounds)
    with torch.no_grad():
        data = env.rollout(batch.world.epochs, policy)
        rewards = data["next", GROUP, "reward"]
        for key in "done", "terminated":  # The loss wants them for each airline.
            data["next", GROUP, key] = data["next", key][..., None].expand_as(rewards)
        loss.value_estimator(
            data, params=loss.critic_network_params, target_params=loss.target_critic_network_params
        )
    data = data.exclude("next").reshape(-1)
    for chosen in torch.randperm(len(data)).chunk(8):
        losses = loss(data[chosen])
        optimiser.zero_grad()
        (losses["loss_objective"] + losses["loss_entropy"] + losses["loss_critic"]).backward()
        for network in (
            policy,
            critic,
        ):  # apart, so that a large value error cannot stifle the policy
            torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()

print(compared_score(task, ObservationPolicy(lambda seen: logits(seen) > 0, flights=True)))
