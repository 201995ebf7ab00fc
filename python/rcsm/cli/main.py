"""Entry point of the rcsm command: picks the subcommand, and turns mistakes into messages."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from ._signals import INTERRUPTED, Interruptions, say_interrupted
from ._terminal import escaped_output

# Each is a module here with add_arguments(parser) and run(args), which returns the exit status.
COMMANDS = {
    "link": "run a simulated link through GNU Radio and count its errors",
    "sweep": "measure error rates, packet loss or information over a range of settings",
    "advise": "rank the modes of a link by the throughput that they would reach",
    "figures": "redraw the published experiments",
    "transmit": "send a file as bursts, to a recording or a radio",
    "emulate": "pass a recording through a switch, a room and a receiving radio",
    "receive": "recover a file from a recording or a radio",
    "station": "run one end of a two-way link",
    "air": "be the room between stations, in place of radios",
    "inspect": "say how a channel file or a recording is read",
    "companion": "open GNU Radio Companion with the RCSM blocks",
    "doctor": "check the installation",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: object) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)  # type: ignore[arg-type]
        # Lets values such as -10:20:2 and -1e-3 follow a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")


def build_parser(chosen: str) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so a broken dependency of one spares the others."""
    parser = _Parser(prog="rcsm", description="Repetition-coded generalized spatial modulation.")
    parser.add_argument("--version", action="version", version=f"gr-rcsm {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary.capitalize())
        if name == chosen:
            command = importlib.import_module(f".{name}", __package__)
            command.add_arguments(subparser)
            subparser.set_defaults(run_command=command.run)
    return parser


def _run(arguments: Sequence[str], interruptions: Interruptions) -> int:
    parsed = build_parser(arguments[0] if arguments else "").parse_args(arguments)
    interruptions.working = True
    try:
        return int(parsed.run_command(parsed))
    except Exception:
        if interruptions.happened:
            raise KeyboardInterrupt from None
        raise
    finally:
        interruptions.working = False


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ModuleNotFoundError) and error.name:
        return f"{error}; `rcsm doctor` says how to install it"
    return str(error) or type(error).__name__


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 2 for bad input, 1 for a failure and 130 after a signal."""
    # GNU Radio logs to standard output unless told otherwise, which would spoil --json.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    # A name that the locale cannot spell must not fail a command whose work is done.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with Interruptions(argv is None) as interruptions, warnings.catch_warnings(), escaped_output():
        warnings.showwarning = lambda message, *_, **__: print(
            f"rcsm: warning: {message}", file=sys.stderr
        )
        try:
            return _run(sys.argv[1:] if argv is None else argv, interruptions)
        except KeyboardInterrupt:
            say_interrupted()
            return INTERRUPTED
        except (ValueError, TypeError, OSError, ImportError, RuntimeError, MemoryError) as error:
            print(f"rcsm: error: {_describe(error)}", file=sys.stderr)
            return 2 if isinstance(error, (ValueError, TypeError)) else 1
