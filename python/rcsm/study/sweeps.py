"""A sweep from its settings to its files."""

import contextlib
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..channel.readers.wideband import Paths
from ..keywords import with_keywords
from ..options import Option
from . import storage
from .channels import channel_entries
from .plan import Plan
from .results import SweepResult, load_results
from .resuming import former_defaults
from .running import Runner
from .settings import all_options


def _any_name(given: Mapping[str, Any]) -> list[Option]:
    """Only the plan knows the parameters of the user's detectors, so it names a misspelt one."""
    return [Option(name, object, None, "") for name in given]


@with_keywords(all_options, also=_any_name)
def sweep(
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    x_axis: str | None = None,
    rates: str | Sequence[str] | None = None,
    theory: str | Sequence[str] = (),
    **settings: Any,
) -> SweepResult:
    """Simulate a link at every combination of the settings. The manual's "Sweeps" has them all.

    `trial` says what to measure: "slots" for index, slot and bit errors; "coded" for the block
    errors of a `code`; "packets" for packet loss through a `waveform` and multipath; "information"
    for the mutual information of the LLRs. By default it is the first that takes all the settings.

    Most settings take a value, a list, or text such as "0:14:2" and "cavi,ml". A point ends at
    `max_slots`, `max_blocks` or `max_packets`, or once it has `min_errors` errors. Its counts
    depend only on its settings and `seed`. Impossible combinations are left out, with a warning.

    - `schemes`: whole schemes to compare. Each is a Scheme, a MatrixScheme, or a dict of a `label`,
      a `scheme` such as "qsm" or a file, and any settings that can vary but the channel.
    - `detector`: a name, a function of your own or "FILE.py:NAME". That function's keyword
      parameters are settings too.
    - `channel`: a name, a file, an array (snapshots, N, L), a ChannelModel, or a function
      `(rng, count, num_rx, num_tx)` that draws matrices.
    - `code`: a name, or an object with `n`, `k`, `encode` and `decode`, such as an LdpcCode.

    Args:
        out: A folder for the results and the plot. The sweep carries on from what it holds, and
            runs only the points that are new or unfinished. It refuses to drop any.
        overwrite: Start afresh, and replace the results in `out`.
        workers: Threads on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        progress: Whether to show a bar; by default, on a terminal.
        x_axis: As in `SweepResult.plot`: for the saved plot, or without `out` for the result's.
        rates: Likewise.
        theory: Likewise.
        **settings: The keywords below, and the parameters of your own detectors.

    Returns:
        Every point with its counts, results and 95 % intervals.

    Raises:
        KeyboardInterrupt: After Ctrl-C, once `out` is saved. Its `result` has the counts so far.

    Examples:
        >>> result = sweep(num_rx=4, num_tx=8, num_active=2, snr_db="0:10:5", max_slots=1000)
        >>> [(point["snr_db"], point["slots"]) for point in result.points]
        [(0.0, 1000), (5.0, 1000), (10.0, 1000)]
    """
    given = {"x_axis": x_axis, "rates": rates, "theory": theory}
    drawing: dict[str, Any] = {name: value for name, value in given.items() if value}
    runner = Runner(workers, scheduler, progress, overwrite, drawing if out is None else {})
    if settings.get("channel") is not None:
        settings["channel"] = channel_entries(settings["channel"])
    plan = Plan(settings, former_defaults(None if overwrite else _stored(out)))
    for note in (*plan.left_out, *_surprises(plan, settings)):
        warnings.warn(note, stacklevel=3)
    if out is None and not drawing:
        return runner.run(plan, None)
    from .plotting import SweepPlot
    from .style import save_figure

    # Made first, so that a bad plot option costs no simulation.
    plot = SweepPlot(plan.settings, plan.labels, channels=plan.channels, **drawing)
    if out is None:
        return runner.run(plan, None)
    folder = Path(out)
    with storage.locked(folder):
        result = runner.run(plan, folder)
        save_figure(plot.draw(result.points, notes=plan.notes), folder / storage.PLOT_STEM)
    return result


def _stored(out: str | os.PathLike[str] | None) -> SweepResult | None:
    """What `out` holds. If that cannot be read, the run says why."""
    with contextlib.suppress(OSError, ValueError):
        return None if out is None else load_results(out)
    return None


def _surprises(plan: Plan, settings: dict[str, Any]) -> list[str]:
    """A file is in units of its own, but whoever gives an array may have scaled it on purpose."""
    arrays = any(isinstance(one, (np.ndarray, Paths)) for one in settings.get("channel") or ())
    if not arrays or settings.get("normalise") is not None:
        return []
    return [note for note in plan.notes if "rescaled" in note]
