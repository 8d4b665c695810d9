"""The ladder of authority: coordinators from none, through advice, to allowances."""

from agents import Scenario, Settings
from agents.settings import NO_COORDINATOR
from coordinators import Ration, Trigger
from cvq_env.costs import constants_of
from cvq_lab.experiments.advice import FAR_SIGHTED, MYOPIC, NONE, TRIGGER

RATION, FCFS, CENT = "enforced ration", "enforced fcfs", "enforced cent"


def rungs_of(task: Scenario) -> dict[str, Settings]:
    """The task's world under each rung, by name, with the task's shipped outlooks.

    Equilibrium advice is "full-ccce"'s if the task's is, and otherwise "rr-ccce"'s. The trigger and
    the last two rungs are far-sighted. "ration" holds no flight past the costs' `late_threshold`.
    For "engines-on-v1", three rungs are the settings of tasks: its own, "trust-v1" and
    "virtual-queue-v1".
    """
    own = task.settings.replace(trigger=None, enforce=False)
    central = own.replace(
        coordinator="cent", method="auto", foresight=True, outlook=task.best_outlook
    )
    mechanism = "full-ccce" if own.coordinator == "full-ccce" else "rr-ccce"
    advice = central.under(mechanism).replace(method=own.method)
    ration = Ration(longest=constants_of(own.loaded_costs).late_threshold)
    return {
        NONE: central.under(NO_COORDINATOR),
        MYOPIC: advice.replace(foresight=False),
        FAR_SIGHTED: advice,
        TRIGGER: central.replace(trigger=Trigger.epochs),
        RATION: central.under(ration).replace(enforce=True),
        FCFS: central.under("fcfs").replace(enforce=True),
        CENT: central.replace(enforce=True),
    }
