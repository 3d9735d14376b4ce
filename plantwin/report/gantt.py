"""Draws a Gantt chart of planned against actual work, as an SVG with a row for each resource."""

import math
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

# Sizes in pixels. A long period makes the chart wider, and it scrolls.
_MIN_WIDTH = 960
_MAX_WIDTH = 20_000
_DAY_WIDTH = 130
_LABEL_WIDTH = 120
_LANE_HEIGHT = 9
_ROW_GAP = 9
_AXIS_HEIGHT = 24

#: With more simultaneous work than this, a resource's bars are drawn on top of each other.
_MAX_LANES = 4
#: Later bars are left out.
_MAX_BARS = 30_000
_HOUR = timedelta(hours=1)


class _Bar(NamedTuple):
    start: float
    end: float
    kind: str
    label: str
    resource: str


class _TimeAxis(NamedTuple):
    """The period that is shown, and the width that it has in pixels."""

    start: float
    end: float
    width: int

    def x_of(self, instant: float) -> float:
        clamped = min(self.end, max(self.start, instant))
        return (clamped - self.start) / (self.end - self.start) * self.width


def render_gantt(validation: Document) -> str:
    """Returns the chart as HTML: a legend, the resources' names, and the SVG in a frame that scrolls."""
    start = read_time(validation["from"])
    end = read_time(validation["to"])
    bars = sorted(bar for bar in _bars(validation) if bar.start <= end and bar.end >= start)
    if not bars or start == end:
        return '<p class="none">None in this period.</p>'
    width = min(_MAX_WIDTH, max(_MIN_WIDTH, round((end - start) / DAY * _DAY_WIDTH)))
    axis = _TimeAxis(start, end, width)

    bars_by_resource: dict[str, list[_Bar]] = defaultdict(list)
    for bar in bars[:_MAX_BARS]:
        bars_by_resource[bar.resource].append(bar)

    names = [f'<div style="height:{_AXIS_HEIGHT}px"></div>']
    shapes: list[str] = []
    height = _AXIS_HEIGHT
    for resource, resource_bars in sorted(bars_by_resource.items()):
        row_shapes, bottom = _draw_row(resource_bars, axis, top=height)
        name = escape(resource)
        names.append(f'<div style="height:{bottom - height}px" title="{name}">{name}</div>')
        shapes += row_shapes
        height = bottom
    ticks = _draw_ticks(validation, axis, height)

    notice = ""
    if len(bars) > _MAX_BARS:
        notice = f"<p>Only the first {_MAX_BARS:,} bars are drawn; choose a shorter period.</p>"
    return (
        '<p class="legend"><i class="planned"></i>planned <i class="actual"></i>actual</p>'
        f'<div class="gantt"><div class="names">{"".join(names)}</div><div class="frame" tabindex="0">'
        f'<svg role="img" aria-label="Planned against actual work" width="{width}" height="{height}">'
        f"{''.join(ticks + shapes)}</svg></div></div>{notice}"
    )


def _draw_row(bars: list[_Bar], axis: _TimeAxis, top: int) -> tuple[list[str], int]:
    """Draws one resource's planned work above its actual work. Returns the shapes and the row's bottom."""
    shapes = []
    y = top + _ROW_GAP // 2
    for kind in ("planned", "actual"):
        lane_count = 1
        for lane, bar in _assign_lanes([bar for bar in bars if bar.kind == kind]):
            left = axis.x_of(bar.start)
            width = max(1.0, axis.x_of(bar.end) - left - 0.5)
            shapes.append(
                f'<rect class="{kind}" x="{left:.1f}" y="{y + lane * _LANE_HEIGHT}" '
                f'height="{_LANE_HEIGHT - 1}" width="{width:.1f}"><title>{escape(bar.label)}</title></rect>'
            )
            lane_count = max(lane_count, lane + 1)
        y += _LANE_HEIGHT * lane_count
    y += _ROW_GAP - _ROW_GAP // 2
    shapes.append(f'<line x2="{axis.width}" y1="{y}" y2="{y}"/>')
    return shapes, y


def _draw_ticks(validation: Document, axis: _TimeAxis, height: int) -> list[str]:
    """Draws a line and a label for each tick whose label has room."""
    shapes = []
    free_from = 0.0
    for instant, label in _ticks(validation, axis):
        x = axis.x_of(instant)
        if free_from <= x <= axis.width - _LABEL_WIDTH / 2:
            shapes.append(
                f'<line x1="{x:.1f}" x2="{x:.1f}" y2="{height}"/><text x="{x + 4:.1f}" y="15">{label}</text>'
            )
            free_from = x + _LABEL_WIDTH
    return shapes


def _bars(validation: Document) -> Iterator[_Bar]:
    for row in validation["operations"]:
        stretches = [("planned", row["planned"])]
        stretches += [("actual", work) for work in row["actual"]]
        for kind, work in stretches:
            if work:
                label = f"{row['operation']}: {kind} {moment(work['start'])} to {moment(work['end'])}"
                end = read_time(work["end"] or validation["to"])
                yield _Bar(read_time(work["start"]), end, kind, label, work["resource"])


def _assign_lanes(bars: list[_Bar]) -> Iterator[tuple[int, _Bar]]:
    """Yields each bar with the first lane that is free at its start, or else the one that is free soonest."""
    lane_ends = [0.0] * _MAX_LANES
    for bar in bars:
        free_lanes = (lane for lane, end in enumerate(lane_ends) if end <= bar.start)
        lane = next(free_lanes, lane_ends.index(min(lane_ends)))
        lane_ends[lane] = max(lane_ends[lane], bar.end)
        yield lane, bar


def _ticks(validation: Document, axis: _TimeAxis) -> Iterator[tuple[float, str]]:
    """Yields the time and label of each shift's beginning and, in a short period, of the hours after it."""
    is_short_period = axis.end - axis.start < 3 * DAY
    shift_starts = [datetime.fromisoformat(shift["start"]) for shift in validation["shifts"]]
    for start, end in pairwise([*shift_starts, datetime.fromisoformat(validation["to"])]):
        # In a shift during which the clocks change, the hours would be labelled wrongly.
        shows_hours = is_short_period and start.utcoffset() == end.utcoffset()
        tick_count = math.ceil((end - start) / _HOUR) if shows_hours else 1
        for hour in range(tick_count):
            tick = start + hour * _HOUR
            if tick.timestamp() >= axis.start:
                label = f"{tick:%H:%M}" if hour else f"{tick:%Y-%m-%d %H:%M}"
                yield tick.timestamp(), label
