"""Packets in, bursts out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Samples
from .._checks import one_of, whole_number
from ..fec.registry import CODES
from ..modem.scheme import Scheme
from ..options import Option
from ..packet.header import Mode
from ..packet.payload import encode_payload
from ..waveforms.registry import DEFAULT_WAVEFORM, WAVEFORMS, make_waveform, waveform_options

PEAK = Option("peak", float, 0.9, "no sample is larger than this", 0, above=True)
MODE_KEYS = ("num_active", "slot_length", "constellation", "code")


def transmitter_options() -> list[Option]:
    """The keywords that a transmitter takes as `**options`."""
    return waveform_options(transmitting=True)


class Transmitter:
    """Makes one burst of each packet, and numbers them. `rcsm.transmit` has the arguments."""

    def __init__(
        self,
        scheme: Scheme,
        *,
        waveform: str = DEFAULT_WAVEFORM,
        code: str | None = None,
        peak: float = PEAK.default,
        **options: Any,
    ) -> None:
        self.waveform = make_waveform(waveform, scheme, options)
        self.scheme, self.switched = scheme, self.waveform.switched
        code = self.waveform.default_code if code is None else one_of("code", code, CODES)
        self.mode = self._first_mode = Mode(scheme, code)
        self.waveform.max_payload(self.mode)
        self.set_peak(peak)
        self.packets = 0

    def set_peak(self, peak: float) -> None:
        """Change the level from the next burst on."""
        self.peak = PEAK.check(peak)
        # Of the first mode, so that noise set from it stays as it is when the mode changes.
        self.symbol_energy = self.waveform.symbol_energy(self._first_mode, self.peak)

    def changed_mode(self, changes: Mapping[str, Any]) -> Mode:
        """The present mode with new values for some of MODE_KEYS, if the waveform can send it."""
        for key in changes:
            one_of("a mode's key", key, MODE_KEYS)
        scheme, code = self.mode
        if changes.keys() - {"code"}:
            scheme = self._changed_scheme(changes)
        if scheme != self.scheme and not self.waveform.traits.adaptive:
            others = [
                f"waveform={name!r}" for name, one in WAVEFORMS.items() if one.traits.adaptive
            ]
            raise ValueError(
                f"waveform {self.waveform.name!r} can change only its code, since its header does "
                f"not carry the scheme; use {' or '.join(others)}"
            )
        mode = Mode(scheme, one_of("code", changes.get("code", code), CODES))
        self.waveform.max_payload(mode)
        return mode

    def _changed_scheme(self, changes: Mapping[str, Any]) -> Scheme:
        now = self.mode.scheme
        constellation = now.points if now.constellation == "custom" else now.constellation
        num_active = changes.get("num_active", now.num_active)
        return Scheme(
            now.num_tx,
            num_active,
            changes.get("slot_length", now.slot_length),
            changes.get("constellation", constellation),
            self.scheme.codebook if num_active == self.scheme.num_active else None,
        )

    def max_payload(self, mode: Mode | None = None) -> int:
        """The most bytes that a packet may have."""
        return self.waveform.max_payload(mode or self.mode)

    def burst_samples(self, payload_bytes: int, mode: Mode | None = None) -> int:
        """The samples in the burst of a packet of this size, its gap included."""
        length = whole_number("payload bytes", payload_bytes, 0, self.max_payload(mode))
        return self.waveform.burst_samples(mode or self.mode, length)

    def burst(self, payload: bytes, mode: Mode | None = None) -> Sequence[np.ndarray]:
        """The next burst: a row for each antenna; or if `switched`, K chains and their antennas."""
        mode = mode or self.mode
        whole_number("payload bytes", len(payload), 0, self.max_payload(mode))
        layout, slot_bits = self.waveform.layout(mode, len(payload)), mode.scheme.bits_per_slot
        header = self.waveform.pack_header(layout, self.packets)
        bits = encode_payload(header, payload, layout.code, layout.slots * slot_bits)
        rows = self.waveform.modulate(layout, header, bits.reshape(-1, slot_bits), self.peak)
        self.packets += 1
        return rows


def on_antennas(rows: Sequence[np.ndarray], num_tx: int) -> Samples:
    """The `rows` of a burst as (L, samples). Those of K chains go through an ideal switch."""
    if rows[-1].dtype.kind == "c":
        return np.array(rows)
    samples, chains = np.zeros((num_tx, len(rows[0])), np.complex64), len(rows) // 2
    np.put_along_axis(samples, np.array(rows[chains:]), np.array(rows[:chains]), axis=0)
    return samples


def payloads_of(packets: Any) -> Iterator[bytes]:
    """Each of an iterable of packets as bytes, read only as it is asked for."""
    if isinstance(packets, (bytes, bytearray, str)) or not isinstance(packets, Iterable):
        raise TypeError(
            "packets must be a list or another iterable of bytes, such as [b'one packet'], "
            f"not {type(packets).__name__}"
        )
    return map(_as_bytes, packets)


def _as_bytes(packet: Any) -> bytes:
    if isinstance(packet, np.ndarray) and packet.dtype == np.uint8:
        return packet.tobytes()
    if not isinstance(packet, (bytes, bytearray, memoryview)):
        raise TypeError(f"each of packets must be bytes, not {type(packet).__name__}")
    return bytes(packet)
