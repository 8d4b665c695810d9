"""PPO in one file of plain torch, to copy and change. All five airlines share the policy."""

import argparse

import torch
from torch import nn
from torch.distributions import Bernoulli

from agents import scenario
from agents.trainers.scoring import ObservationPolicy, compared_score
from cvq_env import flight_observations

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--task", default="taxiway-v1")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--rounds", type=int, default=140, help="of one episode at each airport")
parser.add_argument("--airports", type=int, default=192)
parser.add_argument("--minibatches", type=int, default=8)
parser.add_argument("--learning-rate", type=float, default=7e-3, help="falls linearly to 0")
parser.add_argument("--gae-lambda", type=float, default=0.6)
parser.add_argument("--clip", type=float, default=0.2)
parser.add_argument("--entropy", type=float, default=0.1, help="with much less, it can stick")
args = parser.parse_args()
torch.manual_seed(args.seed)
torch.set_num_threads(1)  # The networks are too small to gain from more.

task = scenario(args.task)
env = flight_observations(task.settings.make_batch(args.airports, threads=1))
features = env.single_observation_space.shape[-1]


def network(activation):
    last = nn.Linear(32, 1)
    nn.init.zeros_(last.weight)  # Each push starts as a fair coin.
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(features, 32), nn.ReLU(), nn.Linear(32, 32), activation, last)


actor, critic = network(nn.Tanh()), network(nn.ReLU())
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], eps=1e-5)


def policy(rows):
    """A coin for each slot of `rows` [..., slot, feature]. One network scores every flight."""
    occupied = rows[..., 0] > 0
    logits = torch.full(occupied.shape, -30.0)  # An empty slot is never pushed, and has no entropy.
    logits[occupied] = actor(rows[occupied])[:, 0]
    return Bernoulli(logits=logits, validate_args=False)


def value(rows):
    """The mean row holds the airline's flights as a whole, and the airport's numbers."""
    return critic(rows.mean(dim=-2))[..., 0]


@torch.no_grad()
def play(observations):
    """An episode at each airport, as [epoch, airport, airline, ...], and the next one's start."""
    steps = []
    for _ in range(env.world.epochs):
        rows = torch.from_numpy(observations)
        coins = policy(rows)
        actions = coins.sample()
        observations, rewards, *_ = env.step(actions.long().numpy())  # The last step restarts.
        log_probs = coins.log_prob(actions).sum(dim=-1)
        steps.append((rows, actions, log_probs, value(rows), torch.from_numpy(rewards).float()))
    return [torch.stack(column) for column in zip(*steps, strict=True)], observations


def advantages_of(rewards, values):
    """GAE with no discount. The episode really ends, so nothing is expected after it."""
    advantages, advantage, next_value = torch.zeros_like(rewards), 0.0, 0.0
    for epoch in reversed(range(len(rewards))):
        advantage = rewards[epoch] + next_value - values[epoch] + args.gae_lambda * advantage
        advantages[epoch], next_value = advantage, values[epoch]
    return advantages


observations, _ = env.reset(seed=1000 + args.seed)  # The task is scored on the episodes of seed 0.
for number in range(args.rounds):
    optimiser.param_groups[0]["lr"] = args.learning_rate * (1 - number / args.rounds)
    (rows, actions, log_probs, values, rewards), observations = play(observations)
    # Costs fall a thousandfold as the airlines learn, so each round gives its own unit.
    advantages = advantages_of(rewards / rewards.sum(dim=0).abs().mean(), values)
    columns = rows, actions, log_probs, advantages, advantages + values
    columns = [column.flatten(0, 2) for column in columns]
    for chosen in torch.randperm(rewards.numel()).chunk(args.minibatches):
        rows, actions, log_probs, advantages, returns = (column[chosen] for column in columns)
        coins = policy(rows)
        ratio = (coins.log_prob(actions).sum(dim=-1) - log_probs).exp()
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        clipped = ratio.clamp(1 - args.clip, 1 + args.clip)
        objective = torch.minimum(ratio * advantages, clipped * advantages).mean()
        entropy = coins.entropy().sum(dim=-1).mean()
        loss = 0.5 * (value(rows) - returns).square().mean() - objective - args.entropy * entropy
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 0.5)
        optimiser.step()


def greedy(rows):
    return policy(torch.from_numpy(rows)).logits > 0


print(compared_score(task, ObservationPolicy(greedy, flights=True)))
