"""Writes the golden results and the golden journal again: `python -m tests.compatibility.write_goldens`."""

import argparse
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from core.search.budget import ENGINE_VERSION
from tests.compatibility.differences import first_difference
from tests.compatibility.goldens import CASES, JOURNAL, RESULTS, plant_file, result_of
from tests.compatibility.stored_files import read_json, write_bytes, write_json
from tests.support.plants import job, op
from tests.support.served import SITE, ServiceProcess, eventually, live_event


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--same-engine",
        action="store_true",
        help="Accept changed results under the same ENGINE_VERSION, as when only a wording has changed.",
    )
    arguments = parser.parse_args()

    results = {name: _run(name) for name in CASES}
    stored = read_json(RESULTS) if RESULTS.exists() else {"engine_version": None}
    is_same_engine = stored["engine_version"] == ENGINE_VERSION
    changes = _changes(stored["results"], results) if is_same_engine else []
    for change in changes:
        print(change)
    if changes and not arguments.same_engine:
        sys.exit(
            "Nothing was written. Raise ENGINE_VERSION if plans have changed, or else give --same-engine."
        )

    # The journal holds the time of its recording, so it is kept unless there is a reason to replace it.
    if arguments.same_engine or not is_same_engine or not JOURNAL.exists():
        write_bytes(JOURNAL, _record_journal())
    write_json(RESULTS, {"engine_version": ENGINE_VERSION, "results": results})
    print(f"Wrote {len(results)} golden results of ENGINE_VERSION {ENGINE_VERSION}.")


def _run(case_name):
    with TemporaryDirectory() as folder:
        return result_of(case_name, Path(folder))


def _changes(stored_results, results):
    return [
        f"{name}: {difference}"
        for name, result in results.items()
        if name in stored_results and (difference := first_difference(stored_results[name], result))
    ]


def _record_journal():
    """Leads a real service through a breakdown, a rush order and a pin, and returns its journal."""
    now = datetime.now(UTC).replace(microsecond=0)
    replanning = {"debounce": 0, "evaluations": 1_000, "freeze": 3_600}
    plant = read_json(plant_file("staffed-factory")) | {"origin": now.isoformat(), "replanning": replanning}
    repaired_at = (now + timedelta(days=6)).isoformat()
    rush_order = job(op("rush-saw", "Saw", 3_600), op("rush-drill", "Drill", 3_600), due=0, priority=5)

    with TemporaryDirectory() as folder, ServiceProcess(Path(folder) / "data") as service:
        service.send(live_event("plant.configured", **plant))
        _approve_next_proposal(service)
        service.send(live_event("resource.down", resource="Lathe-A", until=repaired_at))
        _approve_next_proposal(service)
        service.send(live_event("order.created", **rush_order))
        _approve_next_proposal(service)
        service.client.put(f"{SITE}/pins/O125-turn", json={"resource": "Lathe-A"}).raise_for_status()
        _approve_next_proposal(service)
        return service.client.get(f"{SITE}/journal").raise_for_status().content


def _approve_next_proposal(service):
    eventually(lambda: service.approve(service.open_proposal()["id"]).is_success)


if __name__ == "__main__":
    main()
