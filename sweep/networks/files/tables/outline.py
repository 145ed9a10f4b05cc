"""How an edge list is laid out, and the part that each of its columns plays."""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.networks.files.records import quote
from sweep.networks.files.tables.table import Row


@dataclass(frozen=True)
class Outline:
    header: list[str] | None
    sample: list[Row]  # the first rows of data
    width: int
    notes: tuple[str, ...] = ()

    def column(self, position: int) -> list[str]:
        return [row.cells[position] for row in self.sample if position < len(row.cells)]

    def used_columns(self) -> list[int]:
        """All columns but the empty ones to the left of a table."""
        first = next((k for k in range(self.width) if any(self.column(k))), 0)
        return list(range(first, self.width))

    def spell_column(self, position: int) -> str:
        """A column as the value of an option."""
        label = self.header[position] if self.header else ""
        return f'"{label}"' if label and label.isprintable() else str(position + 1)

    def show_rows(self) -> str:
        rows = [self.header or [], *(row.cells for row in self.sample[:3])]
        lines = (f"\n  {quote(' | '.join(cells), 400)[1:-1]}" for cells in rows if cells)
        return f"\nThe table starts:{''.join(lines)}"


class Columns(NamedTuple):
    """Positions from 0, or None for a part that no column plays."""

    source: int
    target: int
    weight: int | None = None
    start: int | None = None
    end: int | None = None
    kind: int | None = None  # Gephi's `Type`: Directed or Undirected
