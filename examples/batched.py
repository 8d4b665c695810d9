"""A thousand advised airports at once: what does one airline gain by pushing everything?"""

import numpy as np

from agents import Lineup
from coordinators import coordinate
from cvq_env import batch_env

for preset, sigma in (("paper", 0.05), ("authors-code", 12.5)):
    env = coordinate(batch_env(1024, cost_model=preset, sigma=sigma), "rr-ccce")
    for airline in ("compliant", "push-all"):
        lineup = Lineup(env, {"airline_0": airline, "*": "compliant"})
        env.reset(seed=0)
        returns = np.zeros(env.num_airports)
        for _ in range(env.world.epochs):
            observations, rewards, terminations, truncations, infos = env.step(lineup.act())
            returns += rewards[:, 0]
        print(f"{preset}: a {airline} airline earns {returns.mean():,.0f} an hour")
