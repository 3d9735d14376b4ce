"""Journals are read from a running service whole, or with an error that names the cause."""

import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from connectors.journal.remote import journal_lines, list_sites
from core.errors import InputError
from plantwin.service.roles import Role
from plantwin.service.server import embedded_runner, running_service
from plantwin.service.tokens import Tokens
from tests.support.served import live_event

pytestmark = pytest.mark.slow

ODD_SITE = "O'Neil & Söhne 100%25 #1?"
SENT_EVENT = json.dumps(
    live_event("resource.down", resource="M1", reason="a\u2028b\x85c") | {"site": ODD_SITE},
    ensure_ascii=False,
)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Yields a service's URL and its tokens. Each of two sites has its opening record and one event."""
    data = tmp_path_factory.mktemp("remote")
    tokens = Tokens(data)
    with running_service(data, embedded_runner()) as service:
        body = SENT_EVENT + "\n" + json.dumps(live_event("resource.up", resource="M1"))
        headers = {"Authorization": f"Bearer {tokens.create('mes', Role.PRODUCER)}"}
        httpx.post(f"{service.url}/api/v1/events", content=body, headers=headers).raise_for_status()
        yield service.url, tokens


@contextmanager
def stub_service(sites, journal, length=None):
    """Yields the URL of a stub that ends each response by closing the connection, as some proxies do."""
    bodies = {"journal": journal, "status": b'{"position": 2}'}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            route = self.path.rpartition("/")[2]
            self.send_response(200)
            if route == "journal":
                self.send_header("Content-Type", "application/x-ndjson")
                if length:
                    self.send_header("Content-Length", length)
            self.end_headers()
            self.wfile.write(bodies.get(route, sites))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_sites_and_their_lines_come_as_they_were_sent(service):
    url, tokens = service
    token = tokens.create("eve", Role.VIEWER)
    assert list_sites(url + "/", token) == {ODD_SITE: 2, "default": 2}
    opened, event = journal_lines(url, token, ODD_SITE)
    assert (json.loads(opened)["site"], event) == (ODD_SITE, SENT_EVENT)
    assert list(journal_lines(url, token, ODD_SITE, 1)) == [opened]


def test_a_confined_token_reads_its_site_alone(service):
    url, tokens = service
    token = tokens.create("eve", Role.VIEWER, "default")
    assert list_sites(url, token) == {"default": 2}
    with pytest.raises(InputError, match=r"--site: .* has no site 'defualt' .* did you mean 'default'"):
        list(journal_lines(url, token, "defualt"))
    with pytest.raises(InputError, match="403 Forbidden: this token is for site 'default' alone"):
        list(journal_lines(url, token, ODD_SITE, 2))


def test_a_bad_token_or_address_is_named(service):
    url, tokens = service
    viewer = tokens.create("eve", Role.VIEWER)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        for address, token, message in [
            (url, " ", "PLANTWIN_TOKEN is not set"),
            (url, "pt_ü", "characters that no token has"),
            (url, "pt_old", "does not know this token"),
            (url, tokens.create("mes", Role.PRODUCER), "the role producer may not read"),
            (url.removeprefix("http://"), viewer, "--url: should be like"),
            (url + "/#board", viewer, "--url: should be like"),
            (url + "/elsewhere", viewer, "404 Not Found: is this a plantwin service"),
            (f"http://127.0.0.1:{not_listening.getsockname()[1]}", viewer, "cannot be reached"),
        ]:
            with pytest.raises(InputError, match=message):
                list_sites(address, token)


@pytest.mark.parametrize(
    ("journal", "length"),
    [(b"", None), (b"{}\n", None), (b'{}\n{"a', None), (b"{}\n", "6"), (b"\xff\n", None)],
)
def test_an_answer_that_is_cut_short_is_refused(journal, length):
    with stub_service(b'{"a": 2}', journal, length) as url, pytest.raises(InputError, match="cut short"):
        list(journal_lines(url, "pt_1", "a"))


def test_an_earlier_release_is_read_too():
    with stub_service(b'["a"]', b"1\n2\n3\n") as url:
        assert list(journal_lines(url, "pt_1", "a")) == ["1", "2"]


def test_another_kind_of_server_is_told_apart():
    with stub_service(b"<html>", b"") as url, pytest.raises(InputError, match="is this a plantwin service"):
        list_sites(url, "pt_1")
