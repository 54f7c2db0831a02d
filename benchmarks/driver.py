"""Runs the dashboard on loopback and drives it in Chromium, for benchmarks and browser tests."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import Browser, ConsoleMessage, Playwright, Route, ViewportSize
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from rfq_core.dashboard.navigation import MENUS

LOOPBACK = "127.0.0.1"
TIMEOUT_MS = 120_000
_RUN_RFQ = "from rfq_core.cli import main; main()"
_SERVE = (sys.executable, "-c", _RUN_RFQ, "--port", "{port}", "--address", LOOPBACK, "--no-browser")
# The headless shell has no interface of its own to draw, so a visit costs a quarter less.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")

# True once the page has been ready for `calm` ms: no run, no progress bar, nothing left over from
# the last run, and every chart drawn. The pause covers the gap between a click and its run.
_SETTLED = """calm => {
    const app = document.querySelector('[data-testid=stApp]');
    const busy = app?.dataset.testScriptState !== 'notRunning' || !app.querySelector('h1')
        || app.querySelector(`[data-stale=true], [data-testid=stProgress], [data-testid=stSpinner],
            [data-testid=stSkeleton], figure[aria-busy=true]`);
    window.readyAt = busy ? 0 : window.readyAt || performance.now();
    return !busy && performance.now() - window.readyAt > calm;
}"""
_NOTE_CLICKS = """for (const event of ['pointerup', 'keyup'])
    addEventListener(event, () => window.clickedAt = performance.now(), true)"""
_WATCH_FOR_RUN = """() => {
    window.hasRun = false;
    const app = document.querySelector('[data-testid=stApp]');
    const observer = new MutationObserver(() => { window.hasRun = true; });
    observer.observe(app, {attributeFilter: ['data-test-script-state']});
}"""
_LINKS = "[data-testid=stTopNavLink], [data-testid=stTopNavDropdownLink]"
_CALM_MS = 300
_VIEWPORT: ViewportSize = {"width": 1366, "height": 768}
# On a cold link Streamlit first asks whether the page's name is the server's base path.
_PROBE = re.compile(r"\d/[a-z]+/_stcore/(health|host-config)$")


@dataclass(frozen=True)
class Server:
    url: str
    pid: int
    log: Path

    @property
    def megabytes(self) -> float:
        return sum(process.memory_info().rss for process in self._processes) / 2**20

    @property
    def peak_megabytes(self) -> float:
        """The sum of each process's own peak. Only Linux keeps that."""
        texts = (Path(f"/proc/{process.pid}/status").read_text() for process in self._processes)
        return sum(int(text.split("VmHWM:")[1].split()[0]) for text in texts) / 2**10

    @property
    def cpu_seconds(self) -> float:
        """With those of workers that have ended."""
        return sum(sum(process.cpu_times()[:4]) for process in self._processes)

    @property
    def _processes(self) -> list[psutil.Process]:
        """The server and its workers."""
        server = psutil.Process(self.pid)
        return [server, *server.children()]


@contextmanager
def running_server(folder: Path, command: Sequence[str] = _SERVE) -> Iterator[Server]:
    """Serve the dashboard on a free port, with `folder` as its working directory.

    `command` must listen on loopback, at the port that takes the place of `{port}`.
    """
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        port = probe.getsockname()[1]
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [word.replace("{port}", str(port)) for word in command],
            cwd=folder,
            stdout=output,
            stderr=subprocess.STDOUT,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
        )
    try:
        deadline = time.monotonic() + TIMEOUT_MS / 1000
        while not _listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield Server(f"http://{LOOPBACK}:{port}", process.pid, log)
    finally:
        process.kill()
        process.wait()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def first_runs(server: Server, routes: Sequence[str]) -> dict[str, list[str]]:
    """Open a session on each route at once, with no browser. Gives the kinds of element drawn."""

    def drawn(route: str) -> list[str]:
        request, kinds = BackMsg(), list[str]()
        request.rerun_script.page_name = route
        with connect(f"{server.url.replace('http', 'ws')}/_stcore/stream", proxy=None) as session:
            session.send(request.SerializeToString())
            while True:
                message = ForwardMsg.FromString(session.recv(TIMEOUT_MS / 1000, decode=False))
                if message.HasField("script_finished"):
                    return kinds
                if kind := message.delta.new_element.WhichOneof("type"):
                    kinds.append(kind)

    with ThreadPoolExecutor(len(routes)) as sessions:
        return dict(zip(routes, sessions.map(drawn, routes), strict=True))


def launch_chromium(playwright: Playwright) -> Browser:
    """Launch the Chromium on PATH, or else the one that Playwright has installed."""
    found = (shutil.which(name) for name in _BROWSERS)
    return playwright.chromium.launch(
        executable_path=next(filter(None, found), None),
        args=[
            "--enable-unsafe-swiftshader",
            # With no graphics card, only WebGL need pass through an emulated one.
            "--disable-gpu-rasterization",
            "--disable-gpu-compositing",
            # No name resolves, so nothing can be fetched from outside.
            f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
        ],
    )


class Visitor:
    """One user: a browser context of her own, and the errors that it has seen."""

    def __init__(self, browser: Browser, url: str, **context_options: Any) -> None:
        self.url = url
        self.problems: list[str] = []
        self.blocked: list[str] = []
        self.expected_hosts: set[str] = set()
        options: dict[str, Any] = {"viewport": _VIEWPORT, **context_options}
        self.context = browser.new_context(**options)
        self.context.set_default_timeout(TIMEOUT_MS)
        self.context.route(re.compile(f"^(?!{re.escape(url)}/)"), self._block)
        self.context.add_init_script(_NOTE_CLICKS)
        self.page = self.context.new_page()
        self.page.on("console", self._note_console)
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("dialog", lambda dialog: self.problems.append(f"dialog: {dialog.message}"))

    def open(self, path: str = "") -> Self:
        """Follow a cold link."""
        self.page.goto(f"{self.url}/{path}")
        return self.settle()

    def go(self, title: str) -> Self:
        """Change page through the navigation bar, which keeps the session."""
        for menu, names in MENUS.items():
            if title.lower() in names:
                self.page.locator("header").get_by_text(menu, exact=True).first.click()
        self.page.locator(_LINKS).filter(has_text=title, visible=True).first.click()
        self.page.get_by_role("heading", name=title, level=1).wait_for()
        return self.settle()

    def click(self, name: str, role: Any = "button") -> Self:
        self.page.get_by_role(role, name=name).first.click()
        return self.settle()

    def choose(self, label: str, *options: str) -> Self:
        """Pick options in a select box or a multiselect."""
        for option in options:
            box = self.page.get_by_role("combobox", name=label).first
            box.click()
            box.fill(option)
            self.page.get_by_role("option", name=option, exact=True).click()
            self.page.keyboard.press("Escape")
            self.settle()
        return self

    def add_predictors(self, names: Iterable[str]) -> Self:
        chosen = self.page.get_by_test_id("stMultiSelect").first.inner_text().split()
        return self.choose("Predictors", *(name for name in names if name not in chosen))

    def upload(self, *paths: Path) -> Self:
        self.page.evaluate(_WATCH_FOR_RUN)
        self.page.locator("input[type=file]").first.set_input_files(paths)
        self.page.wait_for_function("window.hasRun")
        return self.settle()

    def download(self, name: str, folder: Path) -> Path:
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).first.click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def settle(self) -> Self:
        """Wait until the page and its background jobs have finished."""
        self.page.evaluate("window.readyAt = 0")
        self.page.wait_for_function(_SETTLED, arg=_CALM_MS, polling=25)
        return self

    def tabs(self) -> list[str]:
        return self.page.get_by_role("tab").all_inner_texts()

    @property
    def waited(self) -> float:
        """The seconds from the last click or key until the page was drawn."""
        return self.page.evaluate("window.readyAt - window.clickedAt") / 1000

    @property
    def text(self) -> str:
        return self.page.get_by_test_id("stMain").inner_text()

    @property
    def errors(self) -> list[str]:
        """The error messages on the page."""
        shown = "[data-testid=stAlertContentError], [data-testid=stException]"
        return self.page.locator(shown).all_inner_texts()

    @property
    def blocked_hosts(self) -> set[str]:
        return {urlsplit(url).hostname or url for url in self.blocked}

    def become_new_user(self) -> None:
        """Leave, and forget the tab's key. The browser keeps the scripts that it has compiled."""
        self.context.set_offline(False)
        self.page.unroute_all()
        self.page.goto(f"{self.url}/_stcore/health")
        self.page.evaluate("sessionStorage.clear(); localStorage.clear()")
        self.page.emulate_media(media="null")
        self.page.set_viewport_size(_VIEWPORT)
        self.problems, self.blocked, self.expected_hosts = [], [], set()

    def close(self) -> None:
        self.context.close()

    def _block(self, route: Route) -> None:
        self.blocked.append(route.request.url)
        route.abort()

    def _note_console(self, message: ConsoleMessage) -> None:
        source = message.location["url"]
        if message.type == "error" and source not in self.blocked and not _PROBE.search(source):
            self.problems.append(f"{message.text} ({source})")
