"""The questions that are put to a sample, once by the release that writes it and again by each test."""

from contextlib import closing

from kafka import KafkaAdminClient

from tests.compatibility.command_line import json_output_of
from tests.compatibility.sample_day import WAITING_SITE
from tests.support.served import SITE

#: The answers of these do not move with the clock, nor with the proposals that a later start may add.
_STEADY_ROUTES = ("state", "plan", "pins", "scenarios", "rules", "revisions", "history", "sources")

_VIEWS = (
    "events",
    "progress_reports",
    "outages",
    "material_movements",
    "rejected_events",
    "proposals",
    "releases",
    "released_operations",
    "decisions",
    "records",
)


def steady_routes(service):
    proposal_routes = [f"proposals/{proposal['id']}" for proposal in service.read("proposals")]
    site_routes = [f"{SITE}/{route}" for route in (*_STEADY_ROUTES, *proposal_routes)]
    return ["/api/v1/sites", f"{WAITING_SITE}/state", *site_routes]


def answers_of(service, routes):
    return {route: service.client.get(route).raise_for_status().json() for route in routes}


def rows_of_views(data_folder):
    """One query reads all views, since each command takes a second to start."""
    columns = []
    for view in _VIEWS:
        order = "site, version, operation" if view == "released_operations" else "site, position"
        columns.append(f"(SELECT list(found ORDER BY {order}) FROM {view} AS found) AS {view}")
    (rows_by_view,) = json_output_of("journal", "sql", f"SELECT {', '.join(columns)}", "--data", data_folder)
    return rows_by_view


def topic_names(cluster):
    with closing(KafkaAdminClient(bootstrap_servers=cluster.address)) as admin:
        return sorted(name for name in admin.list_topics() if name.startswith("plantwin."))
