"""What a mode takes on a waveform: airtime, bandwidth, power and RF chains."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..fec.registry import CODES
from ..modem.scheme import Scheme
from ..packet.header import Mode
from ..packet.payload import payload_bits
from ..waveforms.registry import make_waveform
from ..waveforms.waveform import Waveform

SNR_AXES = ("symbol", "band")


class Cost(NamedTuple):
    """A packet's `airtime` in samples, and its 99 % `bandwidth` in cycles a sample.

    Without a waveform, a symbol vector stands for a sample, and fills the band.
    """

    airtime: int
    bandwidth: float
    rf_chains: int


@dataclass(frozen=True)
class Link:
    """Packets of `length` bytes, from up to `chains` active antennas.

    Attributes:
        waveform: A name; or None for slots alone, whose channel the receiver knows.
        options: The waveform's.
        snr_of: With "symbol", an SNR is that of one of `chains` symbols, and every mode has their
            energy in a symbol vector. With "band" it is the mean power over the airtime, over the
            noise in the mode's own bandwidth.
        rounds: Of detection and decoding in the receiver.
        codebook: Of the modes with index bits, by name.
    """

    waveform: str | None
    options: Mapping[str, Any]
    length: int
    chains: int
    snr_of: str = "symbol"
    rounds: int = 1
    codebook: str = "default"

    def options_for(self, scheme: Scheme) -> dict[str, Any]:
        """A scheme that uses all its antennas has no switch, and so pays for no guard."""
        has_switch = scheme.num_active < scheme.num_tx
        return {key: one for key, one in self.options.items() if has_switch or key != "switched"}

    def waveform_for(self, scheme: Scheme) -> Waveform:
        """The waveform that sends `scheme`. Raises ValueError if it cannot."""
        return make_waveform(self.waveform, scheme, self.options_for(scheme))

    def cost(self, mode: Mode, hopping: bool = False) -> Cost | None:
        """None if the waveform cannot send `mode`. With `hopping`, its sets carry no bits."""
        scheme, length = mode.scheme, self.length
        if hopping:
            length = round(length * scheme.bits_per_slot / scheme.symbol_bits)
        if self.waveform is None:
            slots = -(-payload_bits(length, CODES[mode.code]) // scheme.bits_per_slot)
            return Cost(slots * scheme.slot_length, 1.0, scheme.num_active)
        try:
            waveform = self.waveform_for(scheme)
            if waveform.layout(mode, length).samples > waveform.max_samples:
                return None
        except ValueError:
            return None
        airtime = waveform.burst_samples(mode, length)
        return Cost(airtime, waveform.bandwidth(mode), waveform.rf_chains(mode))

    def expense(self, cost: Cost) -> float:
        """What modes are compared by: airtime, or on the axis "band" airtime times bandwidth."""
        return cost.airtime * (cost.bandwidth if self.snr_of == "band" else 1)

    def vector_snr_db(self, mode: Mode) -> float:
        """The energy of a symbol vector over N0, in dB, where the link's SNR is 0 dB."""
        if self.snr_of == "symbol":
            return 10 * math.log10(self.chains)
        if self.waveform is None:
            return 0.0
        waveform, scheme = self.waveform_for(mode.scheme), mode.scheme
        layout = waveform.layout(mode, self.length)
        shape = layout.slots, scheme.bits_per_slot
        bits = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
        rows = waveform.modulate(layout, waveform.pack_header(layout, 0), bits, 1.0)
        power = sum(np.vdot(row, row).real / len(row) for row in rows if np.iscomplexobj(row))
        energy = scheme.num_active * waveform.symbol_energy(mode, 1.0)
        return 10 * math.log10(energy * waveform.bandwidth(mode) / power)
