"""Work outlasts its connection, and belongs to its tab alone."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.uploads import simulated_table

# What the console says, sooner or later, of the connection that the test cuts.
OFFLINE = re.compile("DISCONNECTED|/_stcore/health|server is not responding")
NOTE_SOCKETS = """window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.socket = this; }
}"""


@pytest.fixture
def secret(tmp_path):
    path = tmp_path / "secret.csv"
    simulated_table(40, n_points=16, n_predictors=4).to_csv(path, index=False)
    return path


def test_work_survives_a_reload_and_a_cut_connection_until_it_is_forgotten(visit, secret):
    visitor = visit("data").upload(secret).go("Report")  # a page that is quick to draw
    visitor.click("Fit the model").click("The paper's τ", "radio")
    page = visitor.page
    fitted = page.locator(".st-key-models").inner_text()
    assert "error" in fitted

    visitor.context.add_init_script(NOTE_SOCKETS)
    page.reload()
    assert "secret.csv" in visitor.settle().text
    assert page.locator(".st-key-models").inner_text() == fitted

    stranger = visit(page.url.removeprefix(f"{visitor.url}/").replace("report", "data"))
    assert "Simulated epidemic" in stranger.text
    assert "secret" not in stranger.page.content()

    # Long enough for the server to close the session, as it would in an hour of sleep.
    visitor.context.set_offline(True)
    page.evaluate("socket.close()")
    page.wait_for_timeout(4000)
    visitor.context.set_offline(False)
    expect(page.get_by_test_id("stApp")).to_have_attribute(
        "data-test-connection-state", "CONNECTED", timeout=60_000
    )
    page.wait_for_timeout(500)
    assert "secret.csv" in visitor.settle().click("Automatic", "radio").text
    expect(page.get_by_role("radio", name="Automatic")).to_be_checked()
    assert page.locator(".st-key-models").inner_text() != fitted

    key = page.evaluate("sessionStorage['rfq-key']")
    visitor.go("Data").click("Your data")
    page.get_by_role("button", name="Forget my data").click()
    page.get_by_text("The server has forgotten your data").wait_for()
    assert "secret" not in visitor.settle().text

    page.evaluate("key => sessionStorage['rfq-key'] = key", key)
    page.reload()
    page.get_by_text("earlier work is gone").wait_for()
    assert "secret" not in visitor.settle().text
    visitor.problems = [problem for problem in visitor.problems if not OFFLINE.search(problem)]
