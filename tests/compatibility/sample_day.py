"""A short day in a real service, in which every type of event comes and every kind of decision is made."""

import httpx

from tests.compatibility.command_line import output_of
from tests.support.plants import job, op
from tests.support.served import SITE, eventually, live_event

#: Its work lies eighteen years ahead, so that its proposal stays open and can be approved until then.
WAITING_SITE = "/api/v1/sites/waiting"

_HOUR = 3_600
#: A plan reaches twenty years ahead at most.
_EIGHTEEN_YEARS = 18 * 365 * 24 * _HOUR
_COUNTED = {"evaluations": 200}
_PLANT = {
    "timezone": "Europe/Berlin",
    "resources": [{"id": name} for name in ("Lathe", "Mill", "Oven", "Saw", "Inspector")],
    "materials": [{"id": "steel", "stock": 10}],
    "jobs": [
        job(
            op("A-saw", "Saw", 600, follow_up=[{"id": "inspect", "resource": "Inspector", "work": 60}]),
            op("A-turn", "Lathe", _HOUR, "Mill", 2 * _HOUR, consumes={"steel": 2}),
            op("A-harden", "Oven", _HOUR),
            id="Müller-A",
            quantity=10,
            due=4 * _HOUR,
        ),
        job(
            op("B-turn", "Lathe", 2 * _HOUR, "Mill", 2 * _HOUR), op("B-harden", "Oven", _HOUR), id="B", due=0
        ),
        job(op("C-mill", "Mill", _HOUR, "Lathe", 3 * _HOUR), id="C", release=6 * _HOUR),
    ],
    "objectives": [{"weighted_tardiness": 1}, {"makespan": 1}],
    # Reviews come only when they are asked for, so that the day always takes the same course.
    "replanning": _COUNTED | {"debounce": 600, "max_wait": 600, "freeze": 0},
}


def create_token(service, name, role):
    return output_of("token", "create", "--data", service.data, "--name", name, "--role", role).strip()


def live_through_the_day(service):
    _send(service, "plant.configured", **_PLANT)
    _approve(service, _fresh_proposal(service))
    _send(service, "release.acknowledged", version=1)
    _report_progress(service)
    _report_orders_and_materials(service)
    _send_faulty_messages(service)
    _decide_on_proposals(service)
    _pin_work(service)
    _try_scenarios(service)
    _revise_the_rules(service)
    _approve(service, _fresh_proposal(service))
    _leave_a_proposal_waiting(service)
    eventually(lambda: all(service.read("status")["delivered"].values()))


def _report_progress(service):
    _send(service, "operation.started", operation="A-saw", resource="Saw")
    _send(service, "operation.progressed", operation="A-saw", quantity_done=4)
    _send(service, "operation.paused", operation="A-saw")
    _send(service, "operation.resumed", operation="A-saw")
    _send(service, "operation.completed", operation="A-saw", quantity_done=9, quantity_scrapped=1)
    _send(service, "activity.started", operation="A-saw", activity="inspect")
    _send(service, "activity.completed", operation="A-saw", activity="inspect")
    _send(service, "operation.started", operation="of-no-known-order", resource="Saw")
    _send(service, "resource.maintenance", resource="Saw", **{"from": 24 * _HOUR, "to": 26 * _HOUR})


def _report_orders_and_materials(service):
    _send(service, "order.created", **job(op("D-turn", "Lathe", _HOUR), id="D", due=9 * _HOUR))
    _send(service, "order.changed", id="D", priority=3)
    _send(service, "order.created", **job(op("E-mill", "Mill", _HOUR), id="E"))
    _send(service, "order.cancelled", id="E")
    _send(service, "material.expected", material="steel", delivery="PO-1", quantity=5, at=2 * _HOUR)
    _send(service, "material.received", material="steel", delivery="PO-1", quantity=3)
    _send(service, "material.counted", material="steel", quantity=12)
    wrong_count = _send(service, "material.counted", material="steel", quantity=1_200)
    _send(service, "event.retracted", source=wrong_count["source"], id=wrong_count["id"])


def _send_faulty_messages(service):
    receipt = service.send(live_event("resource.down"), live_event("resource.exploded", resource="Saw"))
    assert len(receipt["rejected"]) == 2, receipt


def _decide_on_proposals(service):
    rejected_proposal = _fresh_proposal(service)
    _ask(service, "POST", f"proposals/{rejected_proposal}/reject", {"reason": "Not before lunch."})

    stale_proposal = _fresh_proposal(service)
    _send(service, "resource.down", resource="Oven", until=8 * _HOUR, reason="heater")
    assert service.approve(stale_proposal).status_code == httpx.codes.CONFLICT

    _fresh_proposal(service)
    _send(service, "resource.up", resource="Oven")
    _approve(service, _fresh_proposal(service))


def _pin_work(service):
    _ask(service, "PUT", "pins/C-mill", {"resource": "Lathe"})
    _ask(service, "PUT", "pins/B-turn", {"resource": "Mill"})
    _ask(service, "DELETE", "pins/B-turn")
    _approve(service, _fresh_proposal(service))


def _try_scenarios(service):
    discarded_scenario = _ask(service, "POST", "scenarios", {"name": "Discarded"})["id"]
    _ask(service, "DELETE", f"scenarios/{discarded_scenario}")

    edits = [
        {"kind": "outage", "resource": "Mill", "from": _HOUR, "to": 3 * _HOUR},
        {"kind": "pin", "operation": "A-turn", "resource": "Mill"},
    ]
    scenario = _ask(service, "POST", "scenarios", {"name": "Mill out", "edits": edits})["id"]
    # Only an agent's solving is journaled.
    as_agent = {"Authorization": f"Bearer {create_token(service, 'assistant', 'agent')}"}
    _ask(service, "POST", f"scenarios/{scenario}/solve", _COUNTED, headers=as_agent)
    _approve(service, _ask(service, "POST", f"scenarios/{scenario}/promote")["id"])


def _revise_the_rules(service):
    for objective, decision in (("flowtime", "reject"), ("makespan", "approve")):
        draft = {"rules": {"objectives": [{objective: 1}]}, "note": f"Plan for {objective}."}
        revision = _ask(service, "POST", "revisions", draft)["id"]
        _ask(service, "POST", f"revisions/{revision}/{decision}")
    _ask(service, "POST", "revisions", {"rules": {"horizon": "P3650D"}, "note": "Still undecided."})


def _leave_a_proposal_waiting(service):
    plant = {
        "resources": [{"id": "Lathe"}],
        "jobs": [job(op("F-turn", "Lathe", _HOUR), release=_EIGHTEEN_YEARS)],
        "replanning": _COUNTED | {"debounce": 0},
    }
    service.send(live_event("plant.configured", **plant) | {"site": "waiting"})
    eventually(lambda: _operations_in_waiting_proposal(service) == 1)

    # New work that can be appended amends the proposal.
    new_order = job(op("G-turn", "Lathe", _HOUR), release=_EIGHTEEN_YEARS)
    service.send(live_event("order.created", **new_order) | {"site": "waiting"})
    eventually(lambda: _operations_in_waiting_proposal(service) == 2)


def _operations_in_waiting_proposal(service):
    proposals = service.client.get(f"{WAITING_SITE}/proposals?status=open").raise_for_status().json()
    return sum(len(proposal["plan"]["operations"]) for proposal in proposals)


def _send(service, event_type, /, **data):
    event = live_event(event_type, **data)
    receipt = service.send(event)
    assert receipt["accepted"] == 1, receipt
    return event


def _ask(service, method, route, body=None, headers=None):
    response = service.client.request(method, f"{SITE}/{route}", json=body, headers=headers)
    assert response.is_success, response.text
    return response.json()


def _fresh_proposal(service):
    """Asks for a plan, and returns the id of the proposal that is open once no review is left to do."""
    _ask(service, "POST", "replan")
    eventually(lambda: not service.read("pulse")["is_planning"])
    return service.open_proposal()["id"]


def _approve(service, proposal):
    _ask(service, "POST", f"proposals/{proposal}/approve", {"acknowledge": True})
