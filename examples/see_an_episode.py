"""Draw an hour in which airlines deviate: one frame, a GIF, and a page that steps through it."""

from PIL import Image

from agents import rollout
from coordinators import coordinate
from cvq_env import PoissonTraffic, parallel_env
from cvq_lab.replay import deviations_in, write_replay

# rr-nominal leaves no margin for the airlines' shocks, so rational airlines sometimes deviate.
airport = parallel_env(PoissonTraffic(rate=1.6), sigma=2.0, slots=8, render_mode="rgb_array")
env = coordinate(airport, "rr-nominal")

frames = []
episode = rollout(env, "rational", seed=0, on_epoch=lambda _: frames.append(env.render()))

shown = max(episode.epochs, key=lambda epoch: (len(epoch.deviated), len(epoch.game.flights)))
for deviation in deviations_in(shown):
    print(
        f"Epoch {shown.index}: {deviation.airline} gained {deviation.gain:.2f} by deviating, "
        f"and the others paid {deviation.others_paid:.2f}"
    )

Image.fromarray(frames[shown.index]).save("episode.png", optimize=True)
write_replay("episode.gif", env, episode)
write_replay("episode.html", env, episode, seed=0)
print("Wrote episode.png, episode.gif and episode.html")
