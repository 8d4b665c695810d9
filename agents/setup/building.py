"""Builds what `Settings` describe. Only here are files read and outlooks fitted for them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.learning.policy import is_shipped, policy_path
from agents.setup import parts
from agents.setup.foresight import fitted_outlook, outlook_path, saved_outlook, suited
from coordinators import MECHANISMS, Outlook, coordinate
from cvq_env import BusyEpoch, PoissonTraffic, SchedulePool, read_days, read_schedule
from cvq_env.capacity import warn_of_overload
from cvq_env.envs.unwrapping import AnyEnv
from cvq_env.own_parts.importing import name_of, source_files
from cvq_env.schedules import DEMO_PATH, files_read
from cvq_env.support.validation import one_of
from cvq_env.traffic import busy_queues

if TYPE_CHECKING:
    from agents.settings import Settings

# Newark's real departures, which ship with the package: one day, and two pools of 14 days.
_POOLS = {name: DEMO_PATH.with_name(f"{name}.csv.gz") for name in ("newark-april", "newark-may")}
NEWARK = {"demo": DEMO_PATH, **_POOLS}
READING = ("hours", "columns", "day_first", "sheet", "encoding", "skip")
_DRAWING = ("airline_shares", "rate", "minutes", "flights", "lateness")
FROM_FILE = "a schedule file"


def source_of(settings: "Settings") -> str:
    """Where the flights come from: the traffic's name, or `FROM_FILE`."""
    return settings.traffic if settings.schedule is None else FROM_FILE


def traffic(settings: "Settings") -> Any:
    """Return the environment's `schedule` argument."""
    if (source := source_of(settings)) in ("poisson", "busy"):
        given = {name: getattr(settings, name) for name in _DRAWING}
        given["airlines"] = settings.num_airlines
        kind = PoissonTraffic if source == "poisson" else BusyEpoch
        return kind(**{name: value for name, value in given.items() if value is not None})
    path, runways = NEWARK.get(source, settings.schedule), len(settings.rates)
    how = {name: getattr(settings, name) for name in READING}
    is_pool = settings.date == "all" or (settings.date is None and source in _POOLS)
    if is_pool:
        days = list(read_days(path, settings.airport, runways, **how).values())
    else:
        days = [read_schedule(path, settings.airport, settings.date, runways, **how)]
    if source == FROM_FILE and settings.service_rates is None:
        warn_of_overload(days, settings.rates)
    if settings.window is not None:
        return SchedulePool(days).windows(settings.window)
    return SchedulePool(days) if is_pool else days[0]


def env_arguments(settings: "Settings") -> dict[str, Any]:
    """Return the keywords for `parallel_env` or `batch_env`."""
    busy = settings.initial_queues is None and source_of(settings) == "busy"
    return {
        "schedule": settings.loaded,
        "service_rates": settings.rates,
        "initial_queues": busy_queues(len(settings.rates)) if busy else settings.initial_queues,
        "epochs": settings.epochs,
        "cost_model": settings.loaded_costs,
        "sigma": settings.true_sigma,
        "slots": settings.slots,
    }


def outlook_for(settings: "Settings", mechanism: str) -> Outlook | None:
    """Read or fit the outlook of `mechanism`'s kind. Returns None if the advice is myopic."""
    if (saved := suited(settings.outlook, one_of("mechanism", mechanism, MECHANISMS))) is not None:
        return saved_outlook(saved)
    if not settings.foresight:
        return None
    return fitted_outlook(settings.env_arguments(), mechanism, settings.alpha, settings.belief)


def coordinated(settings: "Settings", env: AnyEnv) -> Any:
    """Wrap the bare `env` in the settings' coordinator."""
    return coordinate(
        env,
        settings.coordinator,
        settings.alpha,
        settings.belief,
        time_limit=settings.time_limit,
        fallback=settings.fallback,
        method=settings.method,
        outlook=settings.loaded_outlook,
        trigger=settings.loaded_trigger,
        enforce=settings.enforce,
    )


def input_files(settings: "Settings") -> list[Path]:
    """List the schedules, policies, outlook and users' modules that playing `settings` reads."""
    schedule = NEWARK.get(source_of(settings), settings.schedule)
    files = [] if schedule is None else files_read(schedule)
    for airline in map(name_of, settings.lineup().values()):
        if is_shipped(airline) or parts.is_policy_file(airline):
            files.append(policy_path(airline))
    if isinstance(settings.outlook, str):
        files.append(outlook_path(settings.outlook))
    files += [file for reference in settings.references() for file in source_files(reference)]
    return list(dict.fromkeys(files))
