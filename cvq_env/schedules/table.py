"""What every kind of source is reduced to: numbered rows of text, in named columns."""

from collections import Counter
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass, field

from cvq_env.schedules.cells import yes_or_no
from cvq_env.schedules.messages import count, listing
from cvq_env.schedules.names import column_key, meanings

Row = tuple[int, list[str]]
Problems = list[tuple[int, str]]  # each odd row's number, and what is wrong with it
Rows = Generator[Row, None, None]


@dataclass(frozen=True)
class Column:
    """A column's name and cells, folded.

    `sample` has its first cells row by row, with "" for a missing one, and `written` has them
    unfolded. `values` has the distinct ones of the whole survey, or the first few thousand and any
    that mention cancelling. Rows that the user skips are not surveyed.
    """

    index: int
    name: str
    sample: tuple[str, ...]
    values: frozenset[str]
    written: tuple[str, ...]

    @property
    def key(self) -> str:
        """Its name, as layouts compare it."""
        return column_key(self.name)

    @property
    def words(self) -> frozenset[str]:
        """The meanings of the words in its name."""
        return meanings(self.name)

    @property
    def is_flag(self) -> bool:
        """Whether it holds only yes and no."""
        return bool(self.values) and all(yes_or_no(cell) is not None for cell in self.values)

    def named(self, needed: str, allowed: str = "") -> bool:
        """Whether its name has one of the meanings `needed`, and besides only those `allowed`."""
        wanted = set(needed.split())
        return bool(self.words & wanted) and self.words <= wanted | set(allowed.split())

    def mostly(self, test: Callable[[str], object], share: float = 0.7) -> bool:
        """Whether at least `share` of the cells that are not missing pass `test`."""
        cells = Counter(filter(None, self.sample)) or Counter(self.values)
        passed = sum(times for cell, times in cells.items() if test(cell))
        return bool(cells) and passed >= share * cells.total()


@dataclass(frozen=True)
class Skim:
    """Lets a table drop rows unsplit: those for which `dismiss`, given two of their cells, is true.

    It is only a shortcut. A table may yield any row without asking.
    """

    columns: tuple[int, int]
    dismiss: Callable[[str, str], bool]


@dataclass(frozen=True)
class SourceTable:
    """A text file, a sheet or a DataFrame. Each call of `rows` reads it from the top.

    `part` is its name within a zip or a workbook. `unit` is what its rows are called in errors.
    `decimal_marks` holds the marks that its kind of file may use, and `assumed` gathers the
    guesses made while it is read. `narrow`, if there is one, is a faster `rows` that fills only
    the given columns.
    """

    name: str
    rows: Callable[[Skim | None], Rows]
    part: str = ""
    unit: str = "row"
    assumed: set[str] = field(default_factory=set)
    decimal_marks: set[str] = field(default_factory=lambda: {"."})
    narrow: Callable[[Collection[int]], Rows] | None = None

    def at(self, line: int) -> str:
        """Name a row, for an error."""
        return f"{self.name}, {self.unit} {line}"

    def doubt_odd(self, problems: Problems, rows: int) -> list[str]:
        """Return a doubt if a few of `rows` have `problems`. Raise `ValueError` if many do."""
        if not problems:
            return []
        (line, cause), *rest = sorted(problems)
        lines = listing([str(other) for other, _ in rest], most=5)
        more = f" ({count(len(rest), 'more bad row')}: {self.unit} {lines})" if rest else ""
        if len(problems) > max(1, rows // 20) or rows - len(problems) < 3:
            raise ValueError(f"{self.at(line)}: {cause}{more}")
        return [f"{self.at(line)} is left out: {cause}{more}"]
