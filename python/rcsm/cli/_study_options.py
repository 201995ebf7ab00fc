"""The flags that say where a study runs, shared by sweep and figures."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Iterator


def add_running_arguments(parser: argparse._ActionsContainer) -> None:
    """Add --workers, --scheduler, --overwrite and --progress."""
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the results in DIR instead of carrying on"
    )
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


@contextlib.contextmanager
def resumable(out: str | None) -> Iterator[None]:
    """Treat a batch system's SIGTERM like Ctrl-C, and say how to carry on after either."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        if out is not None:
            print(
                f"rcsm: the same command, without --overwrite, carries on from what {out} holds",
                file=sys.stderr,
            )
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
