"""Fit the outlooks that the tasks name and the package lacks.

    python scripts/fit_task_outlooks.py

A shipped outlook is part of a frozen task, so an existing file is never replaced.
"""

from agents import TASKS, scenario
from agents.setup.foresight import SHIPPED
from coordinators import fit_outlook
from cvq_env import parallel_env

ROUNDS = 12

if __name__ == "__main__":
    for task in map(scenario, TASKS):
        settings = task.settings
        for name, mechanism in (
            (settings.outlook, settings.coordinator),
            (task.best_outlook, "cent"),
        ):
            if name is not None and not (path := SHIPPED / f"{name}.npz").exists():
                env = parallel_env(**settings.env_arguments())
                fit_outlook(env, mechanism, alpha=settings.alpha, rounds=ROUNDS).save(path)
                print(f"wrote {path}")
