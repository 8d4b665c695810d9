"""What was read, skipped and assumed."""

from dataclasses import dataclass

from cvq_env.schedules.messages import count, listing


@dataclass(frozen=True)
class Summary:
    """An account of every row below the header that is not empty.

    Each is one of the `flights`, is counted under the first that applies of `other_airports`,
    `other_days`, `arrivals`, `cancelled`, `unscheduled` (it has no scheduled time), `codeshares`,
    `repeated` (another file has the flight too) and `outside_hours`, or has its number in
    `remark_lines`. `assumed` has a sentence for each assumption. `source`, `layout`, `airport`,
    `date` and `hours` say what was read, and `airlines` how many fly.
    """

    source: str
    layout: str
    airport: str | None
    date: str | None
    hours: str | None
    flights: int
    airlines: int
    other_airports: int
    other_days: int
    cancelled: int
    outside_hours: int
    remark_lines: tuple[int, ...]
    assumed: tuple[str, ...]
    arrivals: int = 0
    codeshares: int = 0
    unscheduled: int = 0
    repeated: int = 0

    def __str__(self) -> str:
        chosen = (("from", self.airport), ("on", self.date), ("in", self.hours))
        where = "".join(f" {word} {value}" for word, value in chosen if value)
        counts = (
            (self.cancelled, "cancelled"),
            (self.arrivals, "arrival" if self.arrivals == 1 else "arrivals"),
            (self.codeshares, "codeshare" if self.codeshares == 1 else "codeshares"),
            (self.unscheduled, "with no scheduled time"),
            (self.repeated, "repeated in another file"),
            (self.outside_hours, "outside the hours"),
            (self.other_days, "on other days"),
            (self.other_airports, "from other airports"),
        )
        skipped = [f"{number:,} {reason}" for number, reason in counts if number]
        if self.remark_lines:
            lines = listing(list(map(str, self.remark_lines)), most=3)
            skipped.append(f"{count(len(self.remark_lines), 'line')} with no flight ({lines})")
        return "\n".join(
            [
                f"Read {count(self.flights, 'flight')} of {count(self.airlines, 'airline')}{where}"
                f" ({self.source}, {self.layout} layout)",
                *([f"Skipped: {', '.join(skipped)}"] if skipped else []),
                *(f"Assumed: {assumption}" for assumption in self.assumed),
            ]
        )
