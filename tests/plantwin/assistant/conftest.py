"""One service for all tests of the assistant, and a site of its own for each test."""

import pytest

from plantwin.assistant.server import AssistantServer
from plantwin.assistant.service import ServiceClient
from tests.support.assistants import SIX_JOBS, Admin, assistant_of, service_in


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with service_in(tmp_path_factory.mktemp("assistant") / "data") as service:
        yield service


@pytest.fixture
def admin(service):
    return Admin(service, SIX_JOBS)


@pytest.fixture
def assistant(admin):
    with assistant_of(AssistantServer(ServiceClient(admin.service.url, admin.agent_token()))) as assistant:
        yield assistant
