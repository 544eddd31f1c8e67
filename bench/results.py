"""What a section of the benchmark hands to the report."""

import statistics
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Figure:
    """A ratio that sums up a section, and what both of its sides give: jsonb, rows, or nothing."""
    name: str
    results: str
    ratio: float
    worst: float | None = None


@dataclass
class Result:
    columns: list[str]
    rows: list[list[str]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    # Rabbit's time over the SQL's, by the name of a series and then by question, for the chart and the list of losses.
    series: dict[str, dict[str, float]] = field(default_factory=dict)

    def add_row(self, *cells: str | float | None) -> None:
        """Also prints the row, since a section can take a minute."""
        if not self.rows:
            self.print_row(self.columns)
        self.rows.append([cell if isinstance(cell, str) else number(cell) for cell in cells])
        self.print_row(self.rows[-1])

    def print_row(self, cells: list[str]) -> None:
        figures = (cell.rjust(len(column) + 2) for cell, column in zip(cells[1:], self.columns[1:]))
        print(f"  {cells[0]:48}", *figures, flush=True)

    def summarise(self, name: str, results: str, ratios: list[float]) -> None:
        if ratios:
            self.figures.append(Figure(name, results, statistics.geometric_mean(ratios), max(ratios)))


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"
