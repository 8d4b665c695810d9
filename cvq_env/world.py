"""The checked arguments of an environment: all that stays the same from episode to episode."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cvq_env.capacity import DEFAULT_RATES, DefaultRates, warn_of_overload
from cvq_env.costs import CostFunction, CostModel, check_finite_costs, checked_cost_model
from cvq_env.flights import EPOCH_MINUTES, Flight, checked_flights
from cvq_env.game import checked_runways
from cvq_env.shocks import Shock, Sigma, shocks_of
from cvq_env.support.validation import whole
from cvq_env.traffic import PoissonTraffic, SchedulePool, Traffic

MOST_EPOCHS = 1_000_000
MOST_SLOTS = 5_000
MOST_RUNWAYS = 100
FRAMES_PER_SECOND = 2  # epochs shown each second in a window


@dataclass(frozen=True)
class World:
    """Build one with `World.of`, which takes `parallel_env`'s arguments."""

    traffic: Traffic
    airlines: tuple[str, ...]
    service_rates: tuple[float, ...]
    initial_queues: tuple[float, ...]
    epochs: int
    cost_model: CostModel | CostFunction
    shocks: tuple[Shock, ...]
    slots: int

    @staticmethod
    def of(
        schedule: Iterable[Flight] | Traffic | None = None,
        service_rates: Sequence[float] = DEFAULT_RATES,
        initial_queues: Sequence[float] | None = None,
        epochs: int | None = None,
        cost_model: str | CostModel | CostFunction = "paper",
        sigma: Sigma = 0.0,
        slots: int | None = None,
    ) -> "World":
        """Check the arguments and fill in their defaults."""
        queues, rates = checked_runways("initial_queues", initial_queues, service_rates)
        whole("the number of service_rates", len(rates), least=1, most=MOST_RUNWAYS)
        if schedule is None:
            schedule = PoissonTraffic()
        traffic = schedule if isinstance(schedule, Traffic) else SchedulePool([schedule])
        if isinstance(traffic, SchedulePool):
            for flights in traffic.schedules:
                checked_flights("schedule", flights, len(rates))
            if isinstance(service_rates, DefaultRates):
                warn_of_overload(traffic.days_read, rates)
        if epochs is None:
            needed = traffic.default_epochs(queues, rates)
            epochs = whole("the epochs that this schedule needs", needed, most=MOST_EPOCHS)
        if slots is None:
            slots = traffic.default_slots()
        world = World(
            traffic=traffic,
            airlines=traffic.airline_names,
            service_rates=rates,
            initial_queues=queues,
            epochs=whole("epochs", epochs, least=1, most=MOST_EPOCHS),
            cost_model=checked_cost_model(cost_model),
            shocks=shocks_of(sigma, traffic.airline_names, only=True),
            slots=whole("slots", slots, least=1, most=MOST_SLOTS),
        )
        most, late = traffic.extremes(world.epochs)
        late += EPOCH_MINUTES * world.epochs
        check_finite_costs(world.cost_model, most, late, queues, rates, world.epochs)
        return world
