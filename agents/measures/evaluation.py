"""What a line-up of airlines did over many episodes, as figures and as breakdowns."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.learning.training_env import FIRST_TRAINING_SEED
from agents.measures.airline_totals import FLIGHT_TOTALS, Totals, airline_figures, airport_figures
from agents.measures.counts import RATES, rates_of, share
from agents.measures.records import Table, record_batch
from agents.settings import Settings
from cvq_env import BatchEnv
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_env.support.validation import one_of, whole

Agents = str | Sequence[str] | None
BREAKDOWNS = ("airline", "lateness", "class", "congestion", "shock")
KINDS = {"more": 1, "fewer": -1, "other": 0}  # by the sign of the extra pushes
_EDGES = {
    "lateness": (2, 4, 6, 10, 20),  # minutes
    "congestion": (0.5, 1, 2, 4),  # epochs that the runways need to clear their queues
    "shock": (-1, 0, 1, 2),  # in the airline's sigmas
}


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _band_names(edges: Sequence[float]) -> list[str]:
    inner = [f"{low:g} to {high:g}" for low, high in itertools.pairwise(edges)]
    return [f"under {edges[0]:g}", *inner, f"{edges[-1]:g} or more"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Played episodes, as tables. A decision is an airline's epoch with a flight to decide on.

    `agents` limits a measure to one agent or several; by default it covers all.

    Attributes:
        airlines: the agents' names, which the tables' column "airline" indexes.
        episodes: how many were played.
        epochs: columns with a row for each epoch of each episode.
        decisions: columns with a row for each decision.
        flights: columns with a row for each epoch in which a flight held a slot.
    """

    airlines: tuple[str, ...]
    episodes: int
    epochs: Table = field(repr=False)
    decisions: Table = field(repr=False)
    flights: Table = field(repr=False)

    def _indices(self, agents: Agents) -> list[int]:
        names = self.airlines if agents is None else [agents] if isinstance(agents, str) else agents
        if not names:
            raise ValueError(f"agents must name at least one of {self.airlines}, got {agents!r}")
        return sorted({self.airlines.index(one_of("agent", name, self.airlines)) for name in names})

    def _rows(self, table: Table, agents: Agents) -> Table:
        kept = np.isin(table["airline"], self._indices(agents))
        return {name: column[kept] for name, column in table.items()}

    def returns(self, agents: Agents = None) -> np.ndarray:
        """Each episode's sum of rewards, averaged over `agents`, [episode]."""
        rows = self._rows(self.decisions, agents)
        totals = np.bincount(rows["episode"], rows["reward"], self.episodes)
        return totals / len(self._indices(agents))

    @property
    def system_costs(self) -> np.ndarray:
        """Each episode's system cost, [episode]."""
        return np.bincount(self.epochs["episode"], self.epochs["system_cost"])

    def figures(self, agents: Agents = None) -> dict[str, float]:
        """The return, deviations, regret and refusals of `agents`, and the whole airport's figures.

        The system cost, the minutes, the fuel and the other rates are always the airport's,
        whatever `agents` is: `by_airline` has an airline's own. Rates are pooled over the episodes.

        - "equilibrium_deviation_rate" is of advice that claims an equilibrium; 1 - alpha bounds it.
        - "more", "fewer" and "other" are the shares of deviations that push more flights than
          advised, fewer, or others.
        - "deviator_gain" and "others_loss" are the changes in that epoch's own reward and in the
          others' costs, per deviation.
        - "regret" is what the best action of each epoch would have added, per decision, and
          "regret_share" is that as a share of the cost. They alone count the published outlook.
          They are in hindsight, so under a mixed plan even `rational` has some.
        - "delay_gini" is the Gini coefficient of the airlines' mean take-off delays, in which each
          airline that flew counts once.
        """
        rows, epochs = self._rows(self.decisions, agents), self.epochs
        deviated = rows["deviated"]
        kinds = np.sign(rows["extra_pushes"][deviated])
        last = slice(-self.episodes, None)
        rates = rates_of(counts_by_episode(self, agents))
        figures = {
            "return": self.returns(agents).mean(),
            "deviation_rate": rates.pop("deviation_rate"),
            "equilibrium_deviation_rate": _mean(deviated[rows["equilibrium"]]),
            **{kind: _mean(kinds == sign) for kind, sign in KINDS.items()},
            "deviator_gain": _mean(rows["gain"][deviated]),
            "others_loss": _mean(rows["others_loss"][deviated]),
            "regret": share(rows["regret"].sum(), len(deviated)),
            "regret_share": share(rows["regret"].sum(), rows["cost"].sum()),
            "system_cost": self.system_costs.mean(),
            **rates,
            "runway_queue": epochs["queue"].mean(),
            **airport_figures(self._totals(), self.episodes),
            "flights_left": (epochs["scheduled"][last].sum() - epochs["pushed"].sum())
            / self.episodes,
        }
        return {name: float(value) for name, value in figures.items()}

    def by_airline(self) -> dict[str, dict[str, float]]:
        """Return each agent's own figures, by its name.

        "flights", "return", "fuel_kg" and "co2_kg" are means of an episode. The flights are those
        that became eligible, and the fuel is what they burn in the runway queue. "gate_hold",
        "queue_wait" and "takeoff_delay" are minutes a flight, and "deviation_rate" is a share of
        its decisions. The kilograms add up to the airport's, and so do the minutes once they are
        weighted by flights. "cost_per_flight" is what the airline pays before shocks. It is
        weighted by aircraft class, which the system cost is not.
        """
        return airline_figures(self.airlines, self._totals(), self.episodes)

    def _totals(self) -> Totals:
        rows = self.decisions
        columns = {name: rows[name] for name in (*FLIGHT_TOTALS, "cost")}
        columns |= {"return": rows["reward"], "deviations": rows["deviated"]}
        columns["decisions"] = np.ones(len(rows["airline"]))
        return {n: np.bincount(rows["airline"], c, len(self.airlines)) for n, c in columns.items()}

    def deviation_by(self, what: str, agents: Agents = None) -> list[dict[str, Any]]:
        """The deviation rate of `agents` in each group that occurred, with the group's size.

        `what` is "airline", "lateness", "class", "congestion" or "shock".
        Lateness and class belong to flights, so their rates are the share of flights handled
        against the advice. The other rates are shares of decisions.
        """
        by_flight = one_of("what", what, BREAKDOWNS) in ("lateness", "class")
        rows = self._rows(self.flights if by_flight else self.decisions, agents)
        names: Sequence[str]
        if what in _EDGES:
            names, groups = _band_names(_EDGES[what]), np.digitize(rows[what], _EDGES[what])
        else:
            names, groups = self.airlines if what == "airline" else AIRCRAFT_CLASSES, rows[what]
        return [
            {
                "group": names[group],
                "count": int((groups == group).sum()),
                "deviation_rate": float(rows["deviated"][groups == group].mean()),
            }
            for group in np.unique(groups)
        ]


def counts_by_episode(played: Evaluation, agents: Agents) -> dict[str, np.ndarray]:
    """The counts of which the rates are made, each [episode], for the decisions of `agents`."""
    rows, epochs = played._rows(played.decisions, agents), played.epochs
    counts = {
        name: np.bincount(epochs["episode"], epochs[name], played.episodes)
        for pair in RATES.values()
        for name in pair
    }
    return counts | {
        "decisions": np.bincount(rows["episode"], minlength=played.episodes),
        "deviations": np.bincount(rows["episode"], rows["deviated"], played.episodes),
        "requests": np.bincount(rows["episode"], rows["requests"], played.episodes),
        "refused": np.bincount(rows["episode"], rows["refused"], played.episodes),
    }


def evaluate(
    where: Settings | AnyBatch, airlines: Any = None, episodes: int | None = None, seed: int = 0
) -> Evaluation:
    """Play episodes that no training has seen. One seed gives the same traffic and shocks always.

    Args:
        where: `Settings`, which may hold your own coordinator and costs, or a batch.
        airlines: as for `rollout`; by default the settings' own, or in a batch "rational".
        episodes: 1,000 by default. A batch plays one at each airport.
        seed: of the traffic, the shocks and the advice.

    Returns:
        The `Evaluation`.

    Example:
        >>> evaluate(Settings(), "compliant", episodes=5).figures()["deviation_rate"]
        0.0
    """
    whole("seed", seed, most=FIRST_TRAINING_SEED - 1)
    if isinstance(where, Settings):
        env = where.make_batch(whole("episodes", 1000 if episodes is None else episodes, least=1))
        usual: Any = where.lineup()
    elif isinstance(getattr(where, "unwrapped", None), BatchEnv):
        env, usual = where, "rational"
    else:
        raise ValueError(f"where must be an agents.Settings or come from batch_env, got {where!r}")
    base = env.unwrapped
    if episodes not in (None, base.num_airports):
        raise ValueError(f"episodes must be the batch's {base.num_airports}, got {episodes!r}")
    tables = record_batch(env, usual if airlines is None else airlines, seed)
    return Evaluation(base.world.airlines, base.num_airports, *tables)
