"""What every kind of source is reduced to: numbered rows of text."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field

Row = tuple[int, list[str]]
Rows = Generator[Row, None, None]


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
    guesses made while it is read.
    """

    name: str
    rows: Callable[[Skim | None], Rows]
    part: str = ""
    unit: str = "row"
    assumed: set[str] = field(default_factory=set)
    decimal_marks: set[str] = field(default_factory=lambda: {"."})

    def at(self, line: int) -> str:
        """Name a row, for an error."""
        return f"{self.name}, {self.unit} {line}"
