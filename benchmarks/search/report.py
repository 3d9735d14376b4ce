"""Formats the tables that the parts of the benchmark print, and computes their gaps."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns a Markdown table as the docs hold it, with every column but the first aligned right."""
    alignments = ["---"] + ["--:" for _ in header[1:]]
    body = [[_cell(value) for value in row] for row in rows]
    return "\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in [header, alignments, *body])


def gap(value: float, reference: float) -> float:
    """Returns by how many per cent the value lies above the reference."""
    return 100 * (value / reference - 1)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
