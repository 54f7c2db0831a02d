"""Starting the dashboard's server."""

import os
import socket
from importlib import import_module
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def app_path() -> Path:
    """Find app.py: inside the package in a wheel, beside it in a checkout."""
    packaged = _PACKAGE / "_app" / "app.py"
    return packaged if packaged.exists() else _PACKAGE.parent / "app.py"


def own_hosts(address: str | None) -> list[str]:
    """The names by which a browser may ask for a server that listens on `address`."""
    hosts = ["localhost", "127.0.0.1", "::1", address]
    hosts.append(os.environ.get("STREAMLIT_BROWSER_SERVER_ADDRESS"))
    if address in ("0.0.0.0", "::"):
        import psutil

        name = socket.gethostname()
        hosts += [name, f"{name}.local", name.partition(".")[0]]
        hosts += [
            entry.address.partition("%")[0]
            for entries in psutil.net_if_addrs().values()
            for entry in entries
            if entry.family in (socket.AF_INET, socket.AF_INET6)
        ]
    return list(dict.fromkeys(filter(None, hosts)))


def serve(port: int | None = None, address: str | None = None, open_browser: bool = True) -> None:
    """Serve until interrupted. Streamlit reads the .streamlit folder that lies beside app.py."""
    from streamlit.web.cli import main

    import_module("rfq_core.dashboard.preload")  # a missing library fails now, not on a page

    arguments = ["run", str(app_path())]
    if port is not None:
        arguments.append(f"--server.port={port}")
    if address is not None:
        arguments.append(f"--server.address={address}")
    if "STREAMLIT_SERVER_ALLOWED_HOSTS" not in os.environ:
        hosts = own_hosts(address or os.environ.get("STREAMLIT_SERVER_ADDRESS"))
        arguments += [f"--server.allowedHosts={host}" for host in hosts]
    if not open_browser:
        arguments.append("--server.headless=true")
    main(arguments, prog_name="streamlit", standalone_mode=False)
