"""Make the pictures in docs/images: `python -m docs.screenshots`.

It needs Chromium, and the US file in RFQ_DATA_DIR or ../shared/data.
"""

import os
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.shared_files import data_file
from rfq_core.analysis.run import run
from rfq_core.datasets.examples import EXAMPLES, US_CREDIT, US_FILE
from rfq_core.storage.saved import save

IMAGES = Path(__file__).parent / "images"
MAX_BYTES = 300_000
WINDOW = {"width": 1280, "height": 760}
_ADD_CREDIT = """text => {
    const credit = document.getElementById("credit") ?? document.createElement("div");
    Object.assign(credit, {id: "credit", textContent: text});
    credit.style.cssText = `position: fixed; inset: auto 0 0 0; z-index: 1000000; padding: 3px 12px;
        text-align: right; font-size: 12px; color: #5c616b; background: #f3f4f6`;
    document.querySelector("[data-testid=stApp]").append(credit);
    document.activeElement.blur();
}"""


def main() -> None:
    if (path := data_file(US_FILE)) is None:
        return
    os.environ["RFQ_DATA_DIR"] = str(path.parent)
    dataset, settings = EXAMPLES["us-covid"].load()
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        tau, lagged = Path(folder, "tau.rfq"), Path(folder, "lagged.rfq")
        save(run(dataset, settings), tau)
        epidemic, choices = EXAMPLES["epidemic"].load()
        save(run(epidemic, choices.with_model(method="refined", lags="auto")), lagged)
        visitor = Visitor(launch_chromium(playwright), server.url, viewport=WINDOW)

        visitor.open("data").upload(tau).go("Effects")
        capture(visitor, "dashboard")
        visitor.page.get_by_text("95% band").click()
        visitor.page.get_by_text("Cut the surface").wait_for()
        capture(visitor, "band")
        visitor.go("Outliers").click("Maps", "tab")
        capture(visitor, "maps")
        visitor.click("Why flagged", "tab").choose("Subject", "OH")
        capture(visitor, "ohio")
        visitor.open("data").upload(lagged).go("Effects")
        capture(visitor, "lags", epidemic.credit, height=630)


def capture(
    visitor: Visitor, name: str, credit: str = f"Data: {US_CREDIT}", height: int = WINDOW["height"]
) -> None:
    page = visitor.page
    page.set_viewport_size({**WINDOW, "height": height})
    page.mouse.move(0, 0)
    visitor.settle()
    page.evaluate(_ADD_CREDIT, credit)
    page.wait_for_timeout(1500)  # WebGL paints after the page reports that it is ready
    path = IMAGES / f"{name}.png"
    page.screenshot(path=path)
    if visitor.errors or path.stat().st_size > MAX_BYTES:
        raise RuntimeError(f"{path} is over {MAX_BYTES} bytes or shows an error: {visitor.errors}")
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
