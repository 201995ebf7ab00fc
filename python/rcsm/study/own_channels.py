"""The channels that users bring to a sweep: measured numbers, a ChannelModel, or a function."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Samples
from ..channel import ChannelModel
from ..channel.readers.wideband import Paths
from ..channel.scaling import Scale, scale_of_matrices, scale_of_paths
from ..modem.user_detector import describe_exception
from .draws import random_order, stream

Shape = tuple[int, int]

_HASHED_AT_ONCE = 1 << 16
_DRAWN = 16  # keeps a function's random numbers apart from the trials' own
# This many matrices give a mean power to 0.14 dB, or better.
_SAMPLE = 1000


def _sha256(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        rows = max(_HASHED_AT_ONCE // array[0].size, 1)
        for start in range(0, len(array), rows):
            digest.update(np.ascontiguousarray(array[start : start + rows], "<c16").data)
    return digest.hexdigest()


def _as_paths(gains: Samples, delays: np.ndarray) -> Paths:
    """Paths cannot all be zero, but a few snapshots of an outage can."""
    return Paths(gains if gains.any() else np.full_like(gains, 1e-30), delays)


class OwnChannel(ABC):
    """Numbered matrices, each of which depends only on the seed and on where its chunk starts.

    Attributes:
        name: What results call it.
        sizes: num_rx and num_tx, unless it serves any.
        presets: The other settings of a sweep that it decides.
        doppler: Whether neighbouring matrices depend on each other.
    """

    doppler = False

    def __init__(self, name: str, shape: tuple[int, ...] = ()) -> None:
        self.name = name
        self.sizes: dict[str, Any] = dict(zip(("num_rx", "num_tx"), shape, strict=False))
        self.presets: dict[str, Any] = {}

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What results keep of it: enough to tell it from any other."""

    @abstractmethod
    def matrices(self, seed: int, first: int, count: int, shape: Shape) -> Samples:
        """(count, N, L) from number `first` on. It may have more transmit antennas than `shape`."""

    def paths(self, seed: int, first: int, count: int, shape: Shape, sample_rate: float) -> Paths:
        """The same for packets."""
        return _as_paths(self.matrices(seed, first, count, shape)[:, None], np.zeros(1))

    def require_antennas(self, num_rx: int, num_tx: int) -> None:
        """Refuse sizes that it cannot serve. A scheme may use only the first transmit antennas."""
        rx, tx = self.sizes.values() or (num_rx, num_tx)
        if num_rx != rx or num_tx > tx:
            raise ValueError(
                f"channel {self.name} has num_rx = {rx} and num_tx = {tx}, "
                f"not {num_rx} and {num_tx}"
            )

    def note(self, shape: Shape, sample_rate: float | None) -> str | None:
        """What a reader of the results must know about its power, if anything."""
        return None

    def _unscaled_note(self, excess_db: float) -> str:
        return (
            f"channel {self.name!r} is taken as it is: its mean |h|² is {abs(excess_db):.1f} dB "
            f"{'above' if excess_db > 0 else 'below'} 1/N, which the SNR does not count"
        )


class Measured(OwnChannel):
    """Matrices (snapshots, N, L), or Paths.

    They are replayed in random order, so that a point that stops early has a fair sample. Only
    those in use are copied and scaled.
    """

    def __init__(self, name: str, values: np.ndarray | Paths, normalise: bool = True) -> None:
        self.values, self.normalise = values, normalise
        self._gains = values.gains if isinstance(values, Paths) else values
        super().__init__(name, self._gains.shape[-2:])
        self._orders: dict[int, np.ndarray] = {}
        self._scales: dict[float | None, Scale] = {}

    def __len__(self) -> int:
        return len(self._gains)

    def describe(self) -> dict[str, Any]:
        delays = [self.values.delays] if isinstance(self.values, Paths) else []
        shape, digest = list(self._gains.shape), _sha256(self._gains, *delays)
        scaling = {} if self.normalise else {"normalise": False}
        return {"name": self.name, "shape": shape, "sha256": digest, **scaling}

    def _scale(self, sample_rate: float | None) -> Scale:
        """What would bring it to a mean power gain of 1/N."""
        if sample_rate not in self._scales:
            self._scales[sample_rate] = (
                scale_of_paths(self.values, sample_rate or math.inf)
                if isinstance(self.values, Paths)
                else scale_of_matrices(self.values)
            )
        return self._scales[sample_rate]

    def _places(self, seed: int, first: int, count: int) -> np.ndarray:
        if seed not in self._orders:
            self._orders[seed] = random_order(seed, len(self))
        return self._orders[seed][np.arange(first, first + count) % len(self)]

    def _scaled(self, places: np.ndarray, sample_rate: float | None) -> Samples:
        scale = self._scale(sample_rate) if self.normalise else Scale()
        return scale.apply(self._gains[places])

    def matrices(self, seed: int, first: int, count: int, shape: Shape) -> Samples:
        return self._scaled(self._places(seed, first, count), None)

    def paths(self, seed: int, first: int, count: int, shape: Shape, sample_rate: float) -> Paths:
        if not isinstance(self.values, Paths):
            return super().paths(seed, first, count, shape, sample_rate)
        places = self._places(seed, first, count)
        return _as_paths(self._scaled(places, sample_rate), self.values.delays[places])

    def note(self, shape: Shape, sample_rate: float | None) -> str | None:
        gain_db = self._scale(sample_rate if isinstance(self.values, Paths) else None).gain_db
        if abs(gain_db) < 0.05:
            return None
        if self.normalise:
            return (
                f"channel {self.name!r} is rescaled by {gain_db:+.1f} dB, to a mean |h|² of 1/N; "
                "--no-normalise (normalise=False) takes it as it is"
            )
        if abs(gain_db) > 300:
            raise ValueError(
                f"channel {self.name} does not fit in single precision as it is; leave normalise on"
            )
        return self._unscaled_note(-gain_db)


class Modelled(OwnChannel):
    """A ChannelModel that fades."""

    def __init__(self, model: ChannelModel) -> None:
        super().__init__("model", (model.num_rx, model.num_tx))
        self._model, self.doppler = model, bool(model.doppler)

    def describe(self) -> dict[str, Any]:
        # Each setting of a model shows in its first matrices.
        return {"name": self.name, "fingerprint": _sha256(self._model.matrices(0, 0, 64))[:16]}

    def matrices(self, seed: int, first: int, count: int, shape: Shape) -> Samples:
        return self._model.matrices(seed, first, count)


class Drawn(OwnChannel):
    """`function(rng, count, num_rx, num_tx)` draws `count` independent matrices."""

    def __init__(self, name: str, function: Callable[..., Any], fingerprint: str) -> None:
        super().__init__(name)
        self.function, self._fingerprint = function, fingerprint

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "fingerprint": self._fingerprint}

    def matrices(self, seed: int, first: int, count: int, shape: Shape) -> Samples:
        rng = np.random.Generator(stream(seed, _DRAWN, first))
        try:
            h = np.asarray(self.function(rng, count, *shape))
        except (Exception, SystemExit) as error:
            raise ValueError(
                f"channel {self.name}(rng, count, num_rx, num_tx) raised "
                f"{describe_exception(error)}"
            ) from error
        if h.shape != (count, *shape) or h.dtype.kind not in "iufc":
            raise ValueError(
                f"channel {self.name} returned {h.dtype} {h.shape}; it must return complex "
                f"(count, num_rx, num_tx) = {(count, *shape)}"
            )
        with np.errstate(over="ignore"):
            h = np.ascontiguousarray(h, np.complex64)
        if not np.isfinite(h).all():
            raise ValueError(f"channel {self.name} returned NaN or infinity")
        return h

    def note(self, shape: Shape, sample_rate: float | None) -> str | None:
        count = max(min(_SAMPLE, (1 << 20) // math.prod(shape)), 2)
        h = self.matrices(0, 0, count, shape)
        if not np.array_equal(h, self.matrices(0, 0, count, shape)):
            raise ValueError(
                f"channel {self.name} gave other matrices from the same rng; draw every random "
                "number from its first argument, or the seed decides nothing"
            )
        if not h.any():
            raise ValueError(f"channel {self.name} returned only zeros")
        excess_db = -scale_of_matrices(h).gain_db
        return self._unscaled_note(excess_db) if abs(excess_db) > 0.6 else None
