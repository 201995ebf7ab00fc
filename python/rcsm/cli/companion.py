"""rcsm companion: opens GNU Radio Companion, set up to find this install's blocks."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from ._doctor_checks import PACKAGE, check_gtk, companion_folders, require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="a .grc file, or an example such as ofdm_live"
    )
    parser.add_argument("--log", metavar="LEVEL", help="Companion's own log level, such as debug")


def _flowgraph(name: str) -> str:
    """Companion opens an empty canvas in place of a file that it cannot find."""
    if Path(name).is_file():
        return str(Path(name).absolute())
    examples = {path.stem: path for path in sorted((PACKAGE / "examples").resolve().rglob("*.grc"))}
    if example := examples.get(name.removesuffix(".grc")):
        return str(example)
    raise ValueError(f"there is no file {name}; the examples are {', '.join(examples)}")


def run(args: argparse.Namespace) -> int:
    words = [*map(_flowgraph, args.files), *(["--log", args.log] if args.log else [])]
    require_gnuradio()
    beside = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    if not (script := shutil.which("gnuradio-companion", path=beside)):
        raise RuntimeError(
            "gnuradio-companion is not on PATH; `rcsm doctor` says how to install it"
        )
    if fault := check_gtk([sys.executable]):
        raise RuntimeError(f"Companion {fault.text}. To fix: {fault.cure}")
    if sys.platform != "darwin" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise RuntimeError(
            "GNU Radio Companion needs a display, and DISPLAY is not set. Over ssh, use ssh -X."
        )
    environment = dict(os.environ)
    for name, folders in companion_folders().items():
        environment[name] = os.pathsep.join(filter(None, [folders, environment.get(name)]))
    # On this Python, which then also runs the flowgraphs, and has our dependencies.
    os.execve(sys.executable, [sys.executable, script, *words], environment)
