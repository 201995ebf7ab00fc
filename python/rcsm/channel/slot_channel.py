"""A flat channel on a stream of slots, with settings that may change as it runs."""

import os
import threading
from typing import Any, NamedTuple

import numpy as np

from ._arguments import Matrices, check_names, check_seed, check_threads
from .model import ChannelModel
from .options import FADING_OPTIONS, FLAT_OPTIONS, MODEL, SHARED_OPTIONS
from .propagation import noise_var_from_snr, propagate

_FADING_SETTINGS = (*(option.name for option in (*FADING_OPTIONS, MODEL)), "line_of_sight")
_DEFAULTS = {option.name: option.default for option in (*FLAT_OPTIONS, MODEL)}
_DEFAULTS["line_of_sight"] = None
SETTINGS = (*_DEFAULTS, "snr_db", "seed", "matrix", "normalise", "threads")

# Each call for Doppler matrices has a large fixed cost, so they are drawn well ahead.
_DOPPLER_BYTES = 1 << 24
_DOPPLER_MATRICES = 4096
# The first zero of J0: after this many Doppler cycles nothing is left of a matrix.
_COHERENCE_CYCLES = 0.38


class Received(NamedTuple):
    """y (slots, M, N), the noise power in it, and the estimate of each matrix that began in it."""

    y: Matrices
    noise_var: float
    estimates: list[Matrices]


class _Draws:
    """The matrices of one model and seed, drawn at least `ahead` at a time."""

    def __init__(self, model: ChannelModel, seed: int, ahead: int) -> None:
        self.model, self.seed, self._ahead = model, seed, ahead
        self._first = 0
        self._drawn: Matrices = np.empty((0, 0, 0), np.complex64)

    def matrices(self, first: int, count: int, threads: int) -> Matrices:
        if not self._first <= first <= self._first + len(self._drawn) - count:
            self._first = first
            self._drawn = self.model.matrices(self.seed, first, max(count, self._ahead), threads)
        return self._drawn[first - self._first :][:count]


class SlotChannel:
    """What the MIMO Channel block does, which explains the settings. `shape` is (N, L)."""

    def __init__(
        self,
        shape: tuple[int, int],
        *,
        file: str | os.PathLike[str] | None,
        variable: str | None,
        axes: str | None,
        **settings: Any,
    ) -> None:
        check_names(settings, SETTINGS)
        self._shape = shape
        self._lock = threading.Lock()
        self._current: Matrices | None = None
        self._settings: dict[str, Any] = dict(_DEFAULTS)
        if settings["normalise"] is None:
            settings["normalise"] = file is not None
        if file is not None:
            from .readers.load import load_channels

            if settings["matrix"] is not None:
                raise ValueError("give the channel either a matrix or a file, not both")
            if not os.fspath(file):
                raise ValueError("file is empty; name the file of channel matrices to replay")
            settings["matrix"] = load_channels(file, variable=variable, axes=axes)
        elif variable or axes:
            raise ValueError("variable and axes describe a channel file, but no file is given")
        self.change(str(file or "matrix"), **settings)

    def change(self, origin: str = "matrix", /, **changes: Any) -> None:
        """Apply the changes from the next matrix on, or raise and leave everything as it was."""
        with self._lock:
            settings = self._settings | changes
            noise_var = noise_var_from_snr(settings["snr_db"])
            threads = check_threads(settings["threads"])
            if changes.keys() - {"snr_db", "threads"}:
                model, ahead = self._model(settings, origin), 1
                if settings["doppler"]:
                    entries = model.num_rx * model.num_tx
                    ahead = min(_DOPPLER_MATRICES, _DOPPLER_BYTES // (8 * entries))
                self._draws = _Draws(model, check_seed(settings["seed"]), ahead)
            self._settings, self.noise_var, self._threads = settings, noise_var, threads

    def _model(self, settings: dict[str, Any], origin: str) -> ChannelModel:
        shared = {option.name: settings[option.name] for option in SHARED_OPTIONS}
        fading = {name: settings[name] for name in _FADING_SETTINGS}
        if settings["matrix"] is None:
            return ChannelModel(self._shape[0], self._shape[1], **shared, **fading)
        for name, value in fading.items():
            if np.any(value != _DEFAULTS[name] if _DEFAULTS[name] else value):
                raise ValueError(f"{name} describes fading; it cannot go with a matrix or a file")
        model = ChannelModel.replay(settings["matrix"], normalise=settings["normalise"], **shared)
        if (model.num_rx, model.num_tx) != self._shape:
            raise ValueError(
                f"{origin} has {model.num_rx} receive and {model.num_tx} transmit antennas, "
                f"but num_rx is {self._shape[0]} and the scheme's num_tx is {self._shape[1]}"
            )
        return model

    @property
    def slots_per_channel(self) -> int:
        """The slots that share one matrix."""
        return self._draws.model.slots_per_channel

    @property
    def coherence_slots(self) -> float:
        """After how many slots the matrix is another one altogether; infinite for a fixed one."""
        snapshots, doppler = self._draws.model.snapshots, self._settings["doppler"]
        if snapshots is not None and len(snapshots) == 1:
            return np.inf
        return max(self.slots_per_channel, _COHERENCE_CYCLES / doppler if doppler else 0)

    def apply(self, x: Matrices, first: int, estimate: bool) -> Received:
        """Slots x (slots, M, L) from number `first` on, which lie in one matrix or fill whole ones.

        `estimate` asks for what a receiver knows of the matrices.
        """
        draws, noise_var, threads = self._draws, self.noise_var, self._threads
        period = self.slots_per_channel
        number, estimates = first // period, []
        if first % period and self._current is not None:
            # The estimate of this matrix has gone out, so a new setting must not change it.
            h = self._current
        else:
            h = draws.matrices(number, -(-len(x) // period), threads)
            self._current = h[-1:]
            if estimate:
                estimates.append(draws.model.estimates(h, draws.seed, number, threads))
        y = propagate(
            x,
            h,
            noise_var,
            seed=draws.seed,
            first_slot=first,
            slots_per_channel=period,
            threads=threads,
        )
        return Received(y, noise_var, estimates)
