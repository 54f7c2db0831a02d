"""Make the pictures in docs/images: `python -m docs.screenshots`.

It needs Chromium, and the US file in RFQ_DATA_DIR or ../shared/data.
"""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.shared_files import data_file
from rfq_core.datasets.examples import EXAMPLES, US_CREDIT, US_FILE

IMAGES = Path(__file__).parent / "images"
MAX_BYTES = 300_000
WINDOW = {"width": 1366, "height": 768}
_CREDIT_HEIGHT = 24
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
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        visitor = Visitor(launch_chromium(playwright), server.url, viewport=WINDOW).open("data")
        capture(visitor.upload(path).click("Fit the model"), "dashboard", 0, 700)
        capture(visitor.go("Effects"), "lags", 250, 835)
        capture(visitor.go("Outliers"), "departures", 808, 1250)
        capture(visitor.click("Why flagged", "tab"), "ohio", 290, 970)
        visitor = Visitor(launch_chromium(playwright), server.url, viewport=WINDOW).open("data")
        visitor.click(EXAMPLES["heat"].title)
        capture(visitor.go("Effects"), "heat", 252, 880, "Simulated data")


def capture(
    visitor: Visitor, name: str, top: int, bottom: int, credit: str = f"Data: {US_CREDIT}"
) -> None:
    """The part of the page between two heights, with the data's credit below it."""
    page = visitor.page
    page.set_viewport_size({**WINDOW, "height": bottom + _CREDIT_HEIGHT})
    page.mouse.move(0, 0)
    visitor.settle()
    page.evaluate(_ADD_CREDIT, credit)
    page.wait_for_timeout(1500)  # WebGL paints after the page reports that it is ready
    path = IMAGES / f"{name}.png"
    page.screenshot(
        path=path,
        clip={"x": 0, "y": top, "width": WINDOW["width"], "height": bottom + _CREDIT_HEIGHT - top},
    )
    if visitor.errors or path.stat().st_size > MAX_BYTES:
        raise RuntimeError(f"{path} is over {MAX_BYTES} bytes or shows an error: {visitor.errors}")
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
