"""One advised hour, stepped by hand: every airline does as it is told."""

from coordinators import coordinate
from cvq_env import parallel_env

env = coordinate(parallel_env(sigma=0.05), "rr-ccce", alpha=0.9)
observations, infos = env.reset(seed=0)
returns = dict.fromkeys(env.agents, 0.0)

while env.agents:
    views = {agent: env.unwrapped.unpack(observations[agent]) for agent in env.agents}
    actions = {agent: view.recommendation for agent, view in views.items()}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    for agent, reward in rewards.items():
        returns[agent] += reward

for agent, total in returns.items():
    print(f"{agent}: {total:.1f}")
