"""Where the outlook of `Settings` comes from: a file, the package, or a fit that is cached."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import coordinators
from coordinators import Outlook, load_outlook
from coordinators.mechanisms import suits
from cvq_env import ENV_ID, SchedulePool, parallel_env
from cvq_env.costs import check_takes_outlook
from cvq_env.shocks import Sigma
from cvq_env.support.files import cache_folder, replacing_with
from cvq_env.world import World

SHIPPED = Path(__file__).parents[1] / "outlooks"
FIT_SEED = 0
_fitted: dict[str, Outlook] = {}


def shipped_outlooks() -> list[str]:
    """The names of the outlooks that come with the package."""
    return sorted(path.stem for path in SHIPPED.glob("*.npz"))


def outlook_path(name: str) -> Path:
    """The file of the shipped outlook called `name`, or else `name` as a path."""
    return SHIPPED / f"{name}.npz" if name in shipped_outlooks() else Path(name).expanduser()


def as_file(path: str | os.PathLike[str]) -> str:
    """Return `path` as text that cannot be taken for a shipped outlook's name."""
    text = str(path)
    return os.path.join(os.curdir, text) if text in shipped_outlooks() else text


def saved_outlook(name: str | Outlook) -> Outlook:
    """Read the outlook at `outlook_path(name)`. An `Outlook` is returned as it is."""
    if isinstance(name, Outlook):
        return name
    if name in shipped_outlooks() and os.path.isfile(name):
        warnings.warn(
            f"{name!r} means the shipped outlook; for your file of that name, give {as_file(name)}",
            stacklevel=2,
        )
    if not (path := outlook_path(name)).exists() and (names := shipped_outlooks()):
        raise ValueError(
            f"outlook must be a file that Outlook.save wrote, or one of "
            f"{', '.join(map(repr, names))}, but there is no file {name!r}"
        )
    return load_outlook(path)


def suited(outlook: str | Outlook | None, mechanism: str) -> str | Outlook | None:
    """Return `outlook` if it is of `mechanism`'s kind, or else its shipped twin, or else None.

    Shipped twins are called NAME, for the equilibrium mechanisms, and NAME-cent.
    """
    if outlook is None or suits(saved_outlook(outlook), mechanism):
        return outlook
    if not isinstance(outlook, str) or outlook not in shipped_outlooks():
        return None
    twin = outlook.removesuffix("-cent") if outlook.endswith("-cent") else f"{outlook}-cent"
    return twin if twin in shipped_outlooks() else None


@functools.cache
def _fitting_code() -> bytes:
    files = sorted(Path(coordinators.__file__).with_name("outlook").glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _key(world: World, mechanism: str, options: Mapping[str, Any]) -> str:
    """A hash of all that a fit depends on. Schedules count by their flights, not their paths."""
    facts = {field.name: getattr(world, field.name) for field in dataclasses.fields(world)}
    if isinstance(world.traffic, SchedulePool):
        facts["traffic"] = [tuple(flights) for flights in world.traffic.schedules]
    text = ascii((ENV_ID, FIT_SEED, facts, mechanism, options))
    return hashlib.sha256(_fitting_code() + text.encode()).hexdigest()[:32]


def fitted_outlook(
    arguments: Mapping[str, Any], mechanism: str, alpha: float | str, sigma: Sigma
) -> Outlook:
    """Return `fit_outlook`'s result, from this process's memory or the user's cache if it is there.

    Args:
        arguments: `parallel_env`'s, as `Settings.env_arguments` gives them.
        mechanism: the mechanism to fit it to.
        alpha, sigma: as for `fit_outlook`.
    """
    world = World.of(**arguments)
    options: dict[str, Any] = {"alpha": alpha, "sigma": sigma}
    check_takes_outlook(world.cost_model)
    if (key := _key(world, mechanism, options)) in _fitted:
        return _fitted[key]
    name = f"outlooks/{key}.npz"
    try:
        outlook = load_outlook(cache_folder() / name)
        outlook.check(world.cost_model, world.service_rates)
    except (ValueError, OSError):  # absent, damaged, or there is no home folder
        env = parallel_env(**arguments)
        outlook = coordinators.fit_outlook(env, mechanism, seed=FIT_SEED, **options)
        with contextlib.suppress(ValueError, OSError), replacing_with(None):
            outlook.save(cache_folder() / name)
    return _fitted.setdefault(key, outlook)
