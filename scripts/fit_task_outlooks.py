"""Fit the outlooks that the tasks and the demo name and the package lacks.

    python scripts/fit_task_outlooks.py

A shipped outlook is part of a frozen task, so an existing file is never replaced.
"""

from agents import TASKS, Settings, scenario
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
    # The demo's are what `--foresight` would fit, so that it need not wait for them.
    day = Settings(traffic="demo", cost_model="engines-on", foresight=True)
    for name, mechanism in (("demo-day", "rr-ccce"), ("demo-day-cent", "cent")):
        if not (path := SHIPPED / f"{name}.npz").exists():
            day.outlook_for(mechanism).save(path)
            print(f"wrote {path}")
