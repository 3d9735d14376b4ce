import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.served import Served

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("PLANTWIN_NEEDS_TOOLS"), "chromium is not installed"
        pytest.skip("chromium is not on the PATH; .ci/run installs it")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def page(browser):
    """Any error in the browser's console fails its test, but for failed requests in `page.expected`."""
    with browser.new_context(
        viewport={"width": 1366, "height": 768}, timezone_id="Pacific/Auckland"
    ) as context:
        page, errors = context.new_page(), []
        page.expected = []
        page.on(
            "console", lambda message: message.type in ("error", "warning") and errors.append(message.text)
        )
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
        failed_requests = tuple(f"Failed to load resource: {it}" for it in page.expected)
        assert [it for it in errors if not it.startswith(failed_requests)] == []


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("console") / "data") as served:
        served.wait_until_ready()
        yield served
