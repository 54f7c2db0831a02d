"""A real server on loopback, and headless Chromium to visit it."""

import os

import pytest
from playwright.sync_api import Error, sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server


def pytest_collection_modifyitems(config, items):
    for item in items:
        if "visit" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def chromium():
    with sync_playwright() as playwright:
        try:
            browser = launch_chromium(playwright)
        except Error as error:
            reason = (
                "No Chromium to drive: put one on PATH, or run `playwright install chromium`. "
                + error.message.splitlines()[0]
            )
            if os.environ.get("CI"):
                pytest.fail(reason)
            pytest.skip(reason)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("server")) as started:
        yield started


@pytest.fixture(scope="session")
def idle_visitors():
    return []


@pytest.fixture
def visit(chromium, server, idle_visitors):
    """Open a path as a new user. A tab is used again, as a new one costs seconds to load.

    An error in its console or the server's log fails, and so does a request to another host,
    unless that is among its `expected_hosts`. Such requests never leave the browser.
    """
    visitors, reusable = [], []
    logged_before = len(server.log.read_text())

    def open_path(path="", **context_options):
        reuse = idle_visitors and not context_options
        visitor = idle_visitors.pop() if reuse else Visitor(chromium, server.url, **context_options)
        visitors.append(visitor)
        if not context_options:
            reusable.append(visitor)
        return visitor.open(path)

    yield open_path
    problems = [problem for visitor in visitors for problem in visitor.problems]
    hosts = [(visitor.blocked_hosts, visitor.expected_hosts) for visitor in visitors]
    for visitor in visitors:
        if visitor in reusable and visitor.page.url.startswith(server.url):
            visitor.become_new_user()
            idle_visitors.append(visitor)
        else:
            visitor.close()
    assert problems == []
    for blocked, expected in hosts:
        assert blocked == expected
    assert "Traceback" not in server.log.read_text()[logged_before:]
