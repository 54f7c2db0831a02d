"""Starting the dashboard's server."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def app_path() -> Path:
    """Find app.py: inside the package in a wheel, beside it in a checkout."""
    packaged = _PACKAGE / "_app" / "app.py"
    return packaged if packaged.exists() else _PACKAGE.parent / "app.py"


def serve(port: int | None = None, address: str | None = None, open_browser: bool = True) -> None:
    """Serve until interrupted. Streamlit reads the .streamlit folder that lies beside app.py."""
    from streamlit.web.cli import main

    arguments = ["run", str(app_path())]
    if port is not None:
        arguments.append(f"--server.port={port}")
    if address is not None:
        arguments.append(f"--server.address={address}")
    if not open_browser:
        arguments.append("--server.headless=true")
    main(arguments, prog_name="streamlit", standalone_mode=False)
