"""rcsm doctor: checks the installation, and says how to fix each fault."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from ._doctor_checks import companion_folders, findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env",
        action="store_true",
        help="only print the shell commands that make GNU Radio Companion find this install; "
        'use it as: eval "$(rcsm doctor --env)"',
    )


def _shell_settings() -> str:
    return "\n".join(
        f'export {name}={shlex.quote(value)}"${{{name}:+:${name}}}"'
        for name, value in companion_folders().items()
    )


def _own_command() -> str:
    """What the user types to run this install."""
    script = Path(sys.argv[0])
    if script.name != "rcsm":
        return f"{shlex.quote(sys.executable)} -m gnuradio.rcsm"
    on_path = shutil.which("rcsm")
    return "rcsm" if on_path and script.samefile(on_path) else shlex.quote(str(script.absolute()))


def run(args: argparse.Namespace) -> int:
    if args.env:
        print(_shell_settings())
        return 0
    faults = 0
    for finding in findings(_own_command()):
        print(f"{finding.status:8}{finding.topic:11}{finding.text}", flush=True)
        if finding.cure:
            print(f"{'':19}To fix: {finding.cure}")
        faults += finding.status == "FAULT"
    print(f"\n{faults or 'No'} fault{'' if faults == 1 else 's'} found.")
    return 1 if faults else 0
