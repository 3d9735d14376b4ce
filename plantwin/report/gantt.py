"""Planned against actual work, as an SVG."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from html import escape
from itertools import pairwise
from typing import NamedTuple

from core.model.calendars import DAY
from core.model.plan import Document
from plantwin.report.wording import moment
from twin_state.messages.records import read_time

#: In pixels. A long period scrolls, with at least `_PER_DAY` for each day.
_WIDTH, _WIDEST, _PER_DAY, _BAR, _GAP, _AXIS, _LABEL = 960, 20_000, 130, 9, 9, 24, 120
#: Beyond these, a resource's simultaneous work is drawn on top of other work, and later work is left out.
_MOST_LANES, _MOST_BARS = 4, 30_000
_HOUR = timedelta(hours=1)


class _Bar(NamedTuple):
    start: float
    end: float
    kind: str
    label: str


def render_gantt(validation: Document) -> str:
    first, last = read_time(validation["from"]), read_time(validation["to"])
    bars = sorted(it for it in _bars(validation) if it[0].start <= last and it[0].end >= first)
    if not bars or first == last:
        return '<p class="none">None in this period.</p>'
    width = min(_WIDEST, max(_WIDTH, round((last - first) / DAY * _PER_DAY)))

    def x(instant: float) -> float:
        return (min(last, max(first, instant)) - first) / (last - first) * width

    rows: dict[str, list[_Bar]] = defaultdict(list)
    for bar, resource in bars[:_MOST_BARS]:
        rows[resource].append(bar)
    names, shapes, top = [f'<div style="height:{_AXIS}px"></div>'], list[str](), _AXIS
    for resource, own in sorted(rows.items()):
        y = top + _GAP // 2
        for kind in ("planned", "actual"):
            lanes = _in_lanes([it for it in own if it.kind == kind])
            shapes += (
                f'<rect class="{kind}" x="{x(it.start):.1f}" y="{y + lane * _BAR}" height="{_BAR - 1}" '
                f'width="{max(1.0, x(it.end) - x(it.start) - 0.5):.1f}">'
                f"<title>{escape(it.label)}</title></rect>"
                for lane, it in lanes
            )
            y += _BAR * (1 + max((lane for lane, _ in lanes), default=0))
        y += _GAP - _GAP // 2
        names.append(f'<div style="height:{y - top}px" title="{escape(resource)}">{escape(resource)}</div>')
        shapes.append(f'<line x2="{width}" y1="{y}" y2="{y}"/>')
        top = y
    ticks, free = [], 0.0
    for at, label in _ticks(validation, first, last):
        if free <= x(at) <= width - _LABEL / 2:
            ticks.append(
                f'<line x1="{x(at):.1f}" x2="{x(at):.1f}" y2="{top}"/>'
                f'<text x="{x(at) + 4:.1f}" y="15">{label}</text>'
            )
            free = x(at) + _LABEL
    cut = f"<p>Only the first {_MOST_BARS:,} bars are drawn; choose a shorter period.</p>" * (
        len(bars) > _MOST_BARS
    )
    return (
        '<p class="legend"><i class="planned"></i>planned <i class="actual"></i>actual</p>'
        f'<div class="gantt"><div class="names">{"".join(names)}</div><div class="frame" tabindex="0">'
        f'<svg role="img" aria-label="Planned against actual work" width="{width}" height="{top}">'
        f"{''.join(ticks + shapes)}</svg></div></div>{cut}"
    )


def _bars(validation: Document) -> Iterator[tuple[_Bar, str]]:
    for row in validation["operations"]:
        for kind, work in (("planned", row["planned"]), *(("actual", it) for it in row["actual"])):
            if work:
                label = f"{row['operation']}: {kind} {moment(work['start'])} to {moment(work['end'])}"
                end = read_time(work["end"] or validation["to"])
                yield _Bar(read_time(work["start"]), end, kind, label), work["resource"]


def _in_lanes(bars: list[_Bar]) -> list[tuple[int, _Bar]]:
    ends, placed = [0.0] * _MOST_LANES, []
    for bar in bars:
        lane = next((place for place, end in enumerate(ends) if end <= bar.start), ends.index(min(ends)))
        ends[lane] = max(ends[lane], bar.end)
        placed.append((lane, bar))
    return placed


def _ticks(validation: Document, first: float, last: float) -> Iterator[tuple[float, str]]:
    """The beginning of each shift, and in a short period the hours after it."""
    starts = [datetime.fromisoformat(it["start"]) for it in validation["shifts"]]
    for start, end in pairwise([*starts, datetime.fromisoformat(validation["to"])]):
        has_hours = last - first < 3 * DAY and start.utcoffset() == end.utcoffset()
        for hour in range(-(-(end - start) // _HOUR) if has_hours else 1):
            if (tick := start + hour * _HOUR).timestamp() >= first:
                yield tick.timestamp(), f"{tick:%H:%M}" if hour else f"{tick:%Y-%m-%d %H:%M}"
