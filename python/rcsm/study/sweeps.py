"""Runs a sweep from its settings to its files."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import __version__
from .._checks import whole_number
from ..channel import ChannelModel
from ..limits import MAX_THREADS
from . import storage
from .cluster import cluster_workers
from .plan import Point, plan
from .results import SweepResult
from .scheduling import Schedule, share_done
from .settings import checked_settings
from .simulation import Counts
from .workers import Workers, local_workers, usable_cores

_SAVE_SECONDS = 1.0
_SHOW_SECONDS = 0.2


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
    """Measure error rates at every combination of the settings. docs/sweeps.md has them all.

    These take a value, a list, or text such as "0:14:2" and "cavi,ml":
        num_rx (10), num_tx (20), num_active (2), slot_length (4), constellation ("qpsk"),
        snr_db (10), detector ("list"), search, equalizer, the detectors' options,
        channel ("rayleigh", a file or an array), slots_per_channel, k_factor, rx_correlation,
        tx_correlation, doppler, estimation_error.
    A point ends at `max_slots` (100,000), or once it has `min_errors` errors of the kind `stop_on`
    ("index" or "slot"). The counts depend only on the settings and `seed` (0).

    out: a folder for the results and plots. A sweep that was cut short carries on from there; one
        with other settings is refused, unless `overwrite`.
    workers: threads, by default one for each core. scheduler: a Dask address to run on instead.
    progress: whether to show a bar; by default, on a terminal.
    x_axis, rates, theory: for the saved plot, as in `SweepResult.plot`.

    >>> result = sweep(num_rx=4, num_tx=8, num_active=2, snr_db="0:10:5", max_slots=1000)
    >>> [(point["snr_db"], point["slots"]) for point in result.points]
    [(0.0, 1000), (5.0, 1000), (10.0, 1000)]
    """
    runner = Runner(workers, scheduler, progress, overwrite)
    prepared = Sweep(settings)
    if out is None:
        if x_axis or rates or theory:
            raise ValueError("x_axis, rates and theory shape the saved plot, so they need out")
        return runner.run(prepared, None)
    from .plotting import SweepPlot
    from .style import save_figure

    # Made first, so that a bad plot option costs no simulation.
    plot = SweepPlot(prepared.settings, prepared.labels, x_axis, rates, theory)
    folder = Path(out)
    with storage.locked(folder):
        result = runner.run(prepared, folder)
        save_figure(plot.draw(result.points), folder / storage.PLOT_STEM)
    return result


class Sweep:
    """Checked settings, with their points and measured channels."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.settings, channels = checked_settings(given)
        self.points: list[Point] = plan(self.settings, channels)
        self.labels = [point.labels for point in self.points]
        self.replays: dict[str, ChannelModel] = {
            name: found.shuffled(self.settings["seed"]) for name, found in channels.items() if found
        }


@dataclasses.dataclass
class Runner:
    """How sweeps are run, which has no bearing on their counts."""

    workers: int | None = None
    scheduler: str | None = None
    progress: bool | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1, MAX_THREADS)
        if self.scheduler is None:
            return
        if not isinstance(self.scheduler, str) or not self.scheduler.strip():
            raise ValueError(
                f"scheduler must be an address such as tcp://127.0.0.1:8786, not {self.scheduler!r}"
            )
        if self.workers is not None:
            raise ValueError("workers sets this machine's threads; leave it out with a scheduler")

    def run(self, prepared: Sweep, folder: Path | None, title: str = "sweep") -> SweepResult:
        """Finish the sweep, saving to `folder`, which the caller has locked."""
        settings, points = prepared.settings, prepared.points
        saved = None
        if folder and not self.overwrite:
            saved = storage.saved_result(folder, settings, len(points))
        schedule = Schedule(points, saved._counts if saved else [Counts()] * len(points), settings)
        release = saved._release if saved and schedule.complete else __version__

        def snapshot() -> SweepResult:
            result = SweepResult(
                settings, prepared.labels, schedule.counts, schedule.complete, release
            )
            if folder:
                storage.save(folder, result)
            return result

        if schedule.complete:
            return snapshot()
        with self._workers(prepared) as workers, self._bar(prepared, schedule, title) as show:
            if folder and self.overwrite:
                storage.clear(folder)
            duties = [_Periodic(show, _SHOW_SECONDS)]
            duties += [_Periodic(snapshot, _SAVE_SECONDS)] if folder else []
            try:
                for _ in schedule.run(workers):
                    for duty in duties:
                        duty.if_due()
            finally:
                result = snapshot()
        return result

    def _workers(self, prepared: Sweep) -> contextlib.AbstractContextManager[Workers]:
        if self.scheduler:
            return cluster_workers(self.scheduler, prepared.replays)
        return local_workers(self.workers or usable_cores(), prepared.replays)

    @contextlib.contextmanager
    def _bar(self, prepared: Sweep, schedule: Schedule, title: str) -> Iterator[Callable[[], None]]:
        def shares() -> list[float]:
            pairs = zip(prepared.points, schedule.counts, strict=True)
            return [share_done(point, counts, prepared.settings) for point, counts in pairs]

        def show() -> None:
            if not bar.disable:
                done, slots = shares(), sum(counts.slots for counts in schedule.counts)
                bar.n = sum(done)
                bar.set_postfix_str(f"{done.count(1)}/{len(done)} points, {slots:,} slots")

        with tqdm(
            desc=title,
            total=len(prepared.points),
            initial=sum(shares()),
            disable=None if self.progress is None else not self.progress,
            leave=False,
            bar_format="{l_bar}{bar}| {elapsed}{postfix}",
        ) as bar:
            yield show


class _Periodic:
    """Repeats an action, less often if it would take more than a twentieth of the time."""

    def __init__(self, action: Callable[[], object], seconds: float) -> None:
        self._action = action
        self._seconds = seconds
        self._due = -float("inf")

    def if_due(self) -> None:
        start = time.monotonic()
        if start >= self._due:
            self._action()
            self._due = start + max(self._seconds, 20 * (time.monotonic() - start))
