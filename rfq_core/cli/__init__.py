"""The `rfq` command. Each subcommand is a module that imports its machinery only when run."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from rfq_core.cli import compare, fit, forecast, predict, report, study, tidy
from rfq_core.errors import FitWarning, InputError
from rfq_core.storage.writing import lack_of_room
from rfq_core.version import __version__

COMMANDS = (fit, forecast, compare, predict, report, tidy, study)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rfq",
        description="Robust function-on-function regression with quadratic and interaction "
        "effects. With no command, opens the dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"rfq {__version__}")
    add = parser.add_argument_group("dashboard").add_argument
    add("--port", type=_port, help="default: the first free one from 8501")
    add("--address", help="where to listen (default: localhost)")
    add("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(run=_open_dashboard)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        command.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Every failure ends as a message on standard error and a non-zero status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    args = build_parser().parse_args(argv)
    try:
        from rfq_core.parallel import single_thread  # only now, so that --help stays quick

        with single_thread(), warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # the notes say the same
            status = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as `head` does.
        _finish_output()
        return 0
    except KeyboardInterrupt:
        print("rfq: interrupted.", file=sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get("RFQ_DEBUG"):
            raise
        print(f"rfq: {_explain(error)}", file=sys.stderr)
        _finish_output()
        return 1
    return status


def _finish_output() -> None:
    """Drop what cannot be written, or Python would complain again on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if no_room := lack_of_room(error):
        return f"The output could not be written. {no_room}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer variables or subjects, or a shorter window."
    return (
        f"An unexpected error: {type(error).__name__}: {error}. "
        "Please report it, with what RFQ_DEBUG=1 prints."
    )


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError("give a number from 1 to 65535")
    return int(text)


def _open_dashboard(args: argparse.Namespace) -> int:
    from rfq_core.dashboard.serve import serve

    serve(args.port, args.address, not args.no_browser)
    return 0
