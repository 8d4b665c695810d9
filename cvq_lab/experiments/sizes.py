"""The largest counts that the commands accept, so that a slip is refused before any work."""

from cvq_env.world import World

MOST_EPISODES = 10_000_000
MOST_STEPS = 10**12
MOST_SEEDS = 10_000
# Of slots, or of recorded decisions, held at once. Each takes some tens of bytes.
_MOST_ENTRIES = 100_000_000


def most_at_once(world: World, *, recorded: bool = False) -> int:
    """How many episodes of `world` fit in one batch; `recorded` if every epoch is kept too."""
    return _MOST_ENTRIES // (len(world.airlines) * max(world.slots, world.epochs * recorded))


def check_batch(world: World, episodes: int, purpose: str, *, recorded: bool = False) -> None:
    """Raise `ValueError`, naming `purpose`, if `episodes` is above `most_at_once`."""
    if episodes > (most := most_at_once(world, recorded=recorded)):
        raise ValueError(
            f"{purpose} plays {episodes:,} episodes at once, but with {len(world.airlines):,} "
            f"airlines, {world.slots:,} slots and {world.epochs:,} epoch(s) the memory limit "
            f"allows {most:,}; use fewer {'--episodes, ' * recorded}airlines, flights or --slots"
        )
