"""Provides a real Chromium and a real service for the console's tests."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.served import ServiceProcess

_NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        assert not os.environ.get("PLANTWIN_NEEDS_TOOLS"), "chromium is not installed"
        pytest.skip("chromium is not on the PATH; .ci/run installs it")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_NO_BACKGROUND_TRAFFIC)


@pytest.fixture
def page(browser):
    """Yields a page on which any error or warning fails the test.

    A test lists the requests that it means to fail in `page.expected_failures`.
    """
    errors = []

    def note_message(message):
        if message.type in ("error", "warning"):
            errors.append(message.text)

    viewport = {"width": 1366, "height": 768}
    with browser.new_context(viewport=viewport, timezone_id="Pacific/Auckland") as context:
        page = context.new_page()
        page.expected_failures = []
        page.on("console", note_message)
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
        expected = tuple(f"Failed to load resource: {failure}" for failure in page.expected_failures)
        assert [error for error in errors if not error.startswith(expected)] == []


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("console") / "data") as served:
        served.wait_until_ready()
        yield served
