"""The text formats of the public job-shop, flexible job-shop and flow-shop collections, read as plants."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from connectors.files.text import read_text
from core.errors import InputError, shorten
from core.limits import MAX_RESOURCES
from core.plant import Plant
from core.resolve.references import validate_plant

FORMATS = ("jsp", "fjsp", "pfsp")

#: A job is a list of operations; an operation is a list of (machine, time).
_Job = list[list[tuple[int, int]]]


class _Line(NamedTuple):
    number: int
    values: list[float]


def read_instance(path: Path, format: str) -> Plant:
    """Jobs are J1, J2, ... and their operations J1-1, J1-2, ...; machines keep the file's numbers."""
    try:
        lines = list(_lines(read_text(path)))
        machines, jobs = _parse_flow_shop(lines) if format == "pfsp" else _parse(lines, format == "fjsp")
        return validate_plant(_plant(machines, jobs) | {"common_job_order": format == "pfsp"})
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield _Line(number, [_number(word, number) for word in words])


def _number(word: str, line: int) -> float:
    try:
        if abs(value := float(word)) < 1e15:
            return value
    except ValueError:
        pass
    raise InputError(f"line {line}: expected a number, not {shorten(word)!r}")


def _header(lines: list[_Line]) -> tuple[int, int]:
    if not lines or len(lines[0].values) < 2 or not 1 <= lines[0].values[1] <= MAX_RESOURCES:
        where = f"line {lines[0].number}" if lines else "the file is empty"
        raise InputError(f"{where}: expected the numbers of jobs and of machines (1 to {MAX_RESOURCES:,})")
    return int(lines[0].values[0]), int(lines[0].values[1])


def _parse_flow_shop(lines: list[_Line]) -> tuple[range, list[_Job]]:
    """Taillard's form, with a line for each machine; or the OR-Library's, which is that of a job shop."""
    (job_count, machine_count), rows = _header(lines), lines[1:]
    is_by_machine = len(rows) == machine_count and len(rows[0].values) == job_count
    if not is_by_machine and len(rows) == job_count > 0 and len(rows[0].values) == 2 * machine_count:
        return _parse(lines, flexible=False)
    if len(rows) != machine_count:
        raise InputError(
            f"line {lines[0].number}: announces {machine_count} machines, but {len(rows)} lines follow"
        )
    for row in rows:
        if len(row.values) != job_count:
            raise InputError(
                f"line {row.number}: expected a time for each of {job_count} jobs, not {len(row.values)}"
            )
    by_job = zip(*map(_integers, rows), strict=True)
    return range(machine_count), [[[step] for step in enumerate(times)] for times in by_job]


def _parse(lines: list[_Line], flexible: bool) -> tuple[range, list[_Job]]:
    (job_count, machine_count), rows = _header(lines), lines[1:]
    if len(rows) != job_count:
        raise InputError(f"line {lines[0].number}: announces {job_count} jobs, but {len(rows)} lines follow")
    jobs = [(_flexible_job if flexible else _job)(row) for row in rows]

    # Collections count machines from 0 or from 1; only the last number tells which.
    used = [{machine for operation in job for machine, _ in operation} for job in jobs]
    first = 1 if any(machine_count in own for own in used) and not any(0 in own for own in used) else 0
    machines = range(first, first + machine_count)
    for row, own in zip(rows, used, strict=True):
        if strays := own.difference(machines):
            raise InputError(
                f"line {row.number}: machine {min(strays)} should be from {first} to {machines[-1]}"
            )
    return machines, jobs


def _integers(line: _Line) -> list[int]:
    values = line.values[:-2] if line.values[-2:] == [-1, -1] else line.values
    if wrong := [value for value in values if value < 0 or not value.is_integer()]:
        raise InputError(f"line {line.number}: expected whole numbers from 0 up, not {wrong[0]:g}")
    return [int(value) for value in values]


def _job(line: _Line) -> _Job:
    values = _integers(line)
    if len(values) % 2 or not values:
        raise InputError(f"line {line.number}: expected pairs of machine and time, not {len(values)} numbers")
    return [[pair] for pair in zip(values[::2], values[1::2], strict=True)]


def _flexible_job(line: _Line) -> _Job:
    values, job, position = _integers(line), [], 1
    while position < len(values) and values[position]:
        pairs = values[position + 1 : position + 1 + 2 * values[position]]
        job.append(list(zip(pairs[::2], pairs[1::2], strict=False)))
        position += 1 + 2 * values[position]
    if position != len(values) or len(job) != values[0]:
        raise InputError(
            f"line {line.number}: expected the number of operations, and for each the number of machines "
            "and as many pairs of machine and time"
        )
    return job


def _plant(machines: range, jobs: list[_Job]) -> dict[str, Any]:
    return {
        "resources": [{"id": f"M{machine}"} for machine in machines],
        "jobs": [
            {
                "id": f"J{number}",
                "operations": [
                    {
                        "id": f"J{number}-{step}",
                        "modes": [{"resource": f"M{m}", "work": work} for m, work in modes],
                    }
                    for step, modes in enumerate(job, 1)
                ],
            }
            for number, job in enumerate(jobs, 1)
        ],
        "objectives": [{"makespan": 1}],
    }
