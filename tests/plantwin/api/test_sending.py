"""`plantwin.send`, against a real service."""

from datetime import datetime

import numpy as np
import pytest

import plantwin
from tests.support.served import ServiceProcess, live_event

pytestmark = pytest.mark.slow


def test_a_plant_and_events_go_from_python_and_each_fault_is_named(tmp_path, monkeypatch):
    monkeypatch.delenv("PLANTWIN_TOKEN", raising=False)
    plant = {"resources": [{"id": "M1"}]}
    counted = live_event("material.counted", material="oil", quantity=np.int64(3))
    with ServiceProcess(tmp_path / "data") as served:
        destination = {"url": served.url, "token": served.token}
        assert [plantwin.send(plant, **destination)["duplicates"] for _ in range(2)] == [0, 1]
        receipt = plantwin.send(
            iter([counted | {"id": "x", "time": datetime(2026, 3, 2)}, counted]), **destination
        )
        assert (receipt["accepted"], [rejection["index"] for rejection in receipt["rejected"]]) == (1, [0])
        assert served.read("state")["materials"][0]["stock"] == 3
        for events, options, message in (
            ({"resource": []}, destination, "did you mean 'resources'"),
            ([counted | {"data": object()}], destination, r"events\[0\]: cannot be written as JSON"),
            ([counted], destination | {"reading": {"site": "north"}}, "names its own site"),
            ([counted], destination | {"token": "pt_old"}, "unknown here, or revoked"),
            ([counted], destination | {"token": None}, "PLANTWIN_TOKEN is not set"),
        ):
            with pytest.raises(plantwin.InputError, match=message):
                plantwin.send(events, **options)
    with pytest.raises(ConnectionError, match="0 of 1 events were sent"):
        plantwin.send(counted, **destination, patience=0)
