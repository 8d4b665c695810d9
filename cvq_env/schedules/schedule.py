"""The flights that were read, with the account of how."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from cvq_env.flights import Flight
from cvq_env.schedules.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Sequence[Flight]):
    """An immutable sequence of flights, sorted by time and then id.

    It equals any schedule, list or tuple of the same flights, whatever its `summary` says.
    """

    flights: tuple[Flight, ...]
    summary: Summary

    @property
    def airlines(self) -> tuple[str, ...]:
        """The airlines' names, sorted."""
        return tuple(sorted({flight.airline for flight in self.flights}))

    @overload
    def __getitem__(self, index: int) -> Flight: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Flight, ...]: ...
    def __getitem__(self, index: int | slice) -> Flight | tuple[Flight, ...]:
        return self.flights[index]

    def __len__(self) -> int:
        return len(self.flights)

    def __iter__(self) -> Iterator[Flight]:
        return iter(self.flights)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Schedule | list | tuple):
            return self.flights == tuple(other)
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self.flights)

    def __repr__(self) -> str:
        return f"<Schedule: {str(self.summary).splitlines()[0].removeprefix('Read ')}>"
