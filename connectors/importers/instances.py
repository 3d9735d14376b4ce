"""Reads the text formats of the public job-shop, flexible job-shop and flow-shop collections as plants."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from connectors.files.text import read_text
from core.errors import InputError, shorten
from core.limits import MAX_RESOURCES
from core.plant import Plant
from core.resolve.references import validate_plant

FORMATS = ("jsp", "fjsp", "pfsp")

#: Lists an operation's modes, each as its machine and its time.
_Operation = list[tuple[int, int]]
_Job = list[_Operation]


class _Line(NamedTuple):
    number: int
    values: list[float]


def read_instance(path: Path, format: str) -> Plant:
    """Reads a file in one of the `FORMATS`.

    Jobs are named J1, J2, ... and their operations J1-1, J1-2, ...; machines keep the file's numbers.
    """
    try:
        lines = list(_numeric_lines(read_text(path)))
        if format == "pfsp":
            machines, jobs = _parse_flow_shop(lines)
        else:
            machines, jobs = _parse_job_shop(lines, flexible=format == "fjsp")
        return validate_plant(_plant_document(machines, jobs) | {"common_job_order": format == "pfsp"})
    except InputError as error:
        message = str(error)
        raise InputError(message if message.startswith(str(path)) else f"{path}: {message}") from None


def _numeric_lines(text: str) -> Iterator[_Line]:
    """Yields the numbers on each line, without comments and empty lines."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield _Line(number, [_number(word, number) for word in words])


def _number(word: str, line: int) -> float:
    try:
        value = float(word)
        if abs(value) < 1e15:
            return value
    except ValueError:
        pass
    raise InputError(f"line {line}: expected a number, not {shorten(word)!r}")


def _parse_header(lines: list[_Line]) -> tuple[int, int]:
    """Returns the numbers of jobs and of machines."""
    if not lines or len(lines[0].values) < 2 or not 1 <= lines[0].values[1] <= MAX_RESOURCES:
        where = f"line {lines[0].number}" if lines else "the file is empty"
        raise InputError(f"{where}: expected the numbers of jobs and of machines (1 to {MAX_RESOURCES:,})")
    return int(lines[0].values[0]), int(lines[0].values[1])


def _parse_flow_shop(lines: list[_Line]) -> tuple[range, list[_Job]]:
    """Parses Taillard's form, with a line for each machine, or the OR-Library's, which is a job shop's."""
    job_count, machine_count = _parse_header(lines)
    rows = lines[1:]
    is_by_machine = len(rows) == machine_count and len(rows[0].values) == job_count
    is_by_job = len(rows) == job_count > 0 and len(rows[0].values) == 2 * machine_count
    if is_by_job and not is_by_machine:
        return _parse_job_shop(lines, flexible=False)
    if len(rows) != machine_count:
        raise InputError(
            f"line {lines[0].number}: announces {machine_count} machines, but {len(rows)} lines follow"
        )
    for row in rows:
        if len(row.values) != job_count:
            raise InputError(
                f"line {row.number}: expected a time for each of {job_count} jobs, not {len(row.values)}"
            )
    times_by_job = zip(*map(_integers, rows), strict=True)
    jobs = [[[(machine, time)] for machine, time in enumerate(times)] for times in times_by_job]
    return range(machine_count), jobs


def _parse_job_shop(lines: list[_Line], flexible: bool) -> tuple[range, list[_Job]]:
    job_count, machine_count = _parse_header(lines)
    rows = lines[1:]
    if len(rows) != job_count:
        raise InputError(f"line {lines[0].number}: announces {job_count} jobs, but {len(rows)} lines follow")
    parse_job = _parse_flexible_job if flexible else _parse_job
    jobs = [parse_job(row) for row in rows]

    # Collections count machines from 0 or from 1; only the last number tells which.
    machines_by_job = [{machine for operation in job for machine, _ in operation} for job in jobs]
    used = set().union(*machines_by_job)
    first = 1 if machine_count in used and 0 not in used else 0
    machines = range(first, first + machine_count)
    for row, job_machines in zip(rows, machines_by_job, strict=True):
        if unknown := job_machines.difference(machines):
            raise InputError(
                f"line {row.number}: machine {min(unknown)} should be from {first} to {machines[-1]}"
            )
    return machines, jobs


def _integers(line: _Line) -> list[int]:
    """Returns the line's values, without the -1 -1 with which some collections end a line."""
    values = line.values[:-2] if line.values[-2:] == [-1, -1] else line.values
    if wrong := [value for value in values if value < 0 or not value.is_integer()]:
        raise InputError(f"line {line.number}: expected whole numbers from 0 up, not {wrong[0]:g}")
    return [int(value) for value in values]


def _parse_job(line: _Line) -> _Job:
    values = _integers(line)
    if len(values) % 2 or not values:
        raise InputError(f"line {line.number}: expected pairs of machine and time, not {len(values)} numbers")
    return [[pair] for pair in zip(values[::2], values[1::2], strict=True)]


def _parse_flexible_job(line: _Line) -> _Job:
    values = _integers(line)
    job = []
    position = 1
    while position < len(values) and values[position]:
        end = position + 1 + 2 * values[position]
        pairs = values[position + 1 : end]
        job.append(list(zip(pairs[::2], pairs[1::2], strict=False)))
        position = end
    if position != len(values) or len(job) != values[0]:
        raise InputError(
            f"line {line.number}: expected the number of operations, and for each the number of machines "
            "and as many pairs of machine and time"
        )
    return job


def _plant_document(machines: range, jobs: list[_Job]) -> dict[str, Any]:
    return {
        "resources": [{"id": f"M{machine}"} for machine in machines],
        "jobs": [_job_document(f"J{number}", job) for number, job in enumerate(jobs, 1)],
        "objectives": [{"makespan": 1}],
    }


def _job_document(job_id: str, job: _Job) -> dict[str, Any]:
    operations = [
        {
            "id": f"{job_id}-{step}",
            "modes": [{"resource": f"M{machine}", "work": time} for machine, time in modes],
        }
        for step, modes in enumerate(job, 1)
    ]
    return {"id": job_id, "operations": operations}
