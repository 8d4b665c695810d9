"""Writing a replay in the form that its file's name asks for."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents import Episode
from cvq_lab.report.folder import check_writable


def check_replay_path(path: str | os.PathLike[str], name: str = "--out") -> None:
    """Raise `ValueError` if a replay could not be written there. Call it before long work."""
    target = Path(path)
    if target.suffix.lower() not in (".gif", ".html", ".htm") or target.is_dir():
        raise ValueError(f"{name} must be a file that ends in .gif or .html, got {str(target)!r}")
    check_writable(name, target, target.parent)


def write_replay(
    path: str | os.PathLike[str],
    env: Any,
    episode: Episode,
    *,
    caption: str = "",
    warning: str = "",
    seed: int | None = None,
    advance: Callable[[], object] = lambda: None,
) -> Path:
    """Write an `episode` of `env` as a .gif or an .html page, atomically.

    The page shows `caption`, `warning` and `seed`. `advance` is called after each epoch.
    """
    from cvq_lab.replay.gif import write_gif
    from cvq_lab.replay.page import write_page

    check_replay_path(path, "path")
    target, world = Path(path), env.unwrapped.world
    if tuple(episode.returns) != world.airlines:
        raise ValueError(
            f"episode must have been played in env, whose airlines are {world.airlines}, "
            f"got one of {tuple(episode.returns)}"
        )
    if target.suffix.lower() == ".gif":
        write_gif(target, world, episode, advance)
    else:
        write_page(target, world, episode, advance, caption=caption, warning=warning, seed=seed)
    return target
