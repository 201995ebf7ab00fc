"""Multipath Channel: the air between sample streams."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .._arrays import Samples
from ..channel import MultipathChannel, Paths, noise_var_from_snr
from ..channel.multipath import NOISE_SETTINGS, SETTINGS
from ..channel.readers.options import WIDEBAND_OPTIONS
from ..keywords import with_keywords
from ._burst_metadata import LENGTH_TAG, SYMBOL_ENERGY_TAG
from ._sample_block import Piece, SampleBlock, Tag
from ._setters import with_setters

__all__ = ["multipath_channel"]

_RESPONSE_TONES = 64


def _merged(tags: Sequence[Tag]) -> list[Tag]:
    """The tags of all antennas, with those that several of them carry only once."""
    found: dict[int, list[Tag]] = {}
    for tag in tags:
        others = found.setdefault(tag.index, [])
        if not any(pmt.eq(tag.key, one.key) and pmt.equal(tag.value, one.value) for one in others):
            others.append(tag)
    return [tag for index in sorted(found) for tag in found[index]]


class _Air:
    """Follows the tags of bursts: their draws, and the level that the SNR refers to."""

    def __init__(self, air: MultipathChannel, per_burst: bool, burst_tag: str) -> None:
        self.air, self._per_burst = air, per_burst
        self._burst_keys = (SYMBOL_ENERGY_TAG, pmt.intern(burst_tag))
        self._noise: dict[str, Any] = dict.fromkeys(NOISE_SETTINGS)
        self._tagged_energy: float | None = None
        self._bursts = self._samples = 0
        self._waits_for_energy, self._report_due = False, True

    def change(self, **settings: Any) -> None:
        noise = {name: settings.get(name, value) for name, value in self._noise.items()}
        used = dict(noise)
        if used["symbol_energy"] is None:
            used["symbol_energy"] = self._tagged_energy
        waits = used["symbol_energy"] is None and used["noise_var"] is None
        waits = waits and used["snr_db"] is not None and noise_var_from_snr(used["snr_db"]) > 0
        self.air.change(**settings | used | ({"snr_db": None} if waits else {}))
        self._noise, self._waits_for_energy = noise, waits
        self._report_due |= bool(settings.keys() - NOISE_SETTINGS)

    def _begin_burst(self, tags: list[Tag]) -> None:
        for tag in tags:
            if pmt.eq(tag.key, SYMBOL_ENERGY_TAG):
                self._tagged_energy = pmt.to_python(tag.value)
                self.change()
        if self._per_burst and self._bursts:
            self.air.redraw()
        self._bursts += 1
        self._report_due = True

    def _report(self) -> Any:
        tones = np.fft.fftshift(np.fft.fftfreq(_RESPONSE_TONES, 1 / self.air.sample_rate))
        response = self.air.frequency_response(tones)
        metadata = {"sample": self._samples, "latency": self.air.latency, "shape": response.shape}
        metadata["noise_var"] = self.air.noise_var  # type: ignore[assignment]
        return pmt.cons(pmt.to_pmt(metadata), pmt.init_c32vector(response.size, response.ravel()))

    def apply(self, piece: Piece, listened_to: bool) -> Piece:
        tags, parts, messages = _merged(piece.tags), [], []
        marks = [tag for tag in tags if any(pmt.eq(tag.key, key) for key in self._burst_keys)]
        edges = sorted({0, len(piece.samples), *(tag.index for tag in marks)})
        for start, end in itertools.pairwise(edges):
            if here := [tag for tag in marks if tag.index == start]:
                self._begin_burst(here)
            if self._waits_for_energy and piece.samples[start:end].any():
                raise ValueError(
                    f"snr_db = {self._noise['snr_db']:g} needs a level to refer to, but the input "
                    "has no symbol_energy tag, which a Transmitter gives each burst. Give "
                    "symbol_energy (the mean |sample|² of one antenna), or noise_var instead."
                )
            if listened_to and self._report_due:
                messages.append(self._report())
            self._report_due = False
            parts.append(self.air.apply(piece.samples[start:end]))
            self._samples += end - start
        everywhere = [tag._replace(port=port) for tag in tags for port in range(self.air.num_rx)]
        return Piece(parts[0] if len(parts) == 1 else np.concatenate(parts), everywhere, messages)

    def flush(self) -> Piece:
        return Piece(self.air.flush())


@with_setters(option.name for option in SETTINGS)
@with_keywords(lambda: (*SETTINGS, *WIDEBAND_OPTIONS))
class multipath_channel(SampleBlock):
    """`MultipathChannel` from `num_tx` complex streams to `num_rx`, with the same `settings`.

    Each setting has a setter, such as `set_doppler_hz`. `snr_db` takes its `symbol_energy` from the
    Transmitter's tags, unless you give one. A tag on any input goes to the same sample of every
    output, and a finite stream ends with its tail.

    Message output "channel", optional: the true channel at the start, at each burst and after a
    change. It is a PDU of complex values (64, N, L), for frequencies from −sample_rate / 2 up, with
    "sample", "shape", "latency" and "noise_var" in its metadata.

    Args:
        num_rx: N, the outputs.
        num_tx: L, the inputs.
        sample_rate: In hertz.
        paths: Measured `Paths`, or one (N, L) matrix, to replay in place of fading.
        file: Or a file of them, read by `load_wideband`, whose keywords may be among the settings.
        normalise: Scale what is replayed to a mean power gain of 1/N.
        per_burst: Burst k meets draw k. By default that holds for a replay, whose draws are its
            snapshots, and fading is one draw that moves with `doppler_hz`.
        burst_tag: A burst begins at a tag with this key, or at one of `symbol_energy`.
        **settings: Those of `MultipathChannel`.
    """

    def __init__(
        self,
        num_rx: int,
        num_tx: int,
        sample_rate: float,
        *,
        paths: Paths | ArrayLike | None = None,
        file: str | os.PathLike[str] | None = None,
        normalise: bool = True,
        per_burst: bool | None = None,
        burst_tag: str = LENGTH_TAG,
        **settings: Any,
    ) -> None:
        if not isinstance(burst_tag, str) or not burst_tag:
            raise ValueError(f"burst_tag must be a name, such as 'packet_len', not {burst_tag!r}")
        if per_burst not in (None, False, True):
            raise TypeError(f"per_burst must be True, False or None, not {per_burst!r}")
        if file is not None:
            from ..channel.readers.load import load_wideband

            if paths is not None:
                raise ValueError("give the channel either paths or a file, not both")
            if not os.fspath(file):
                raise ValueError("file is empty; name the file of measured channels to replay")
            names = [option.name for option in WIDEBAND_OPTIONS if option.name in settings]
            paths = load_wideband(file, **{name: settings.pop(name) for name in names})
        if paths is None:
            air = MultipathChannel(num_rx, num_tx, sample_rate)
        else:
            air = MultipathChannel.replay(paths, sample_rate, normalise=normalise)
            if (air.num_rx, air.num_tx) != (num_rx, num_tx):
                raise ValueError(
                    f"{file or 'paths'} has {air.num_rx} receive and {air.num_tx} transmit "
                    f"antennas, but num_rx is {num_rx} and num_tx is {num_tx}"
                )
        self._air = _Air(air, paths is not None if per_burst is None else per_burst, burst_tag)
        self._air.change(**settings)
        super().__init__("rcsm_multipath_channel", air.num_tx, air.num_rx, self._air, "channel")

    def frequency_response(self, frequencies: ArrayLike) -> Samples:
        """The true H(f) just now, as (frequencies, N, L), for hertz from the carrier."""
        with self._intake.lock:
            return self._air.air.frequency_response(frequencies)

    def noise_var(self) -> float:
        """The power of the noise on each output."""
        return self._air.air.noise_var

    def latency(self) -> int:
        """The samples added to every delay: 25, or 0 if all delays are whole samples."""
        return self._air.air.latency
