"""What the parts of the benchmark print."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, as the docs hold it."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *([_cell(it) for it in row] for row in rows)]
    return "\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def gap(value: float, reference: float) -> float:
    """In per cent."""
    return 100 * (value / reference - 1)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
