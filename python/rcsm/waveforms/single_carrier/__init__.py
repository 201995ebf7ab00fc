"""The single carrier: one burst for each packet, as docs/burst-format.md lays it out."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Bits, Samples
from ...modem.scheme import Scheme
from ...options import Option
from ...packet.header import Mode
from ..classify import centre_frequency
from ..findings import Findings
from ..waveform import Burst, Traits, Waveform, recent
from . import header
from .diagnosis import diagnose
from .estimate import SingleCarrierEstimate, estimate_all
from .layout import MAX_BURST_SYMBOLS, PREAMBLE_TIMES, SingleCarrierLayout
from .modulate import burst_symbols, shaped
from .pulse import MAX_SAMPLES_PER_SYMBOL, OCCUPIED_BAND, PULSE_SPAN, transmit_taps
from .retries import RETRIES, aligned
from .search import SingleCarrierSearch, join

# Headers are read up to this far off, so anything less is not why there is none.
_READABLE_DRIFT = 3e-3
_READABLE_CARRIER = 0.4  # of the symbol rate
# The nearest rate that a radio can make may be this far off; more is another setting.
_LARGEST_DRIFT = 0.04


class SingleCarrier(Waveform):
    """On L antennas, or on K chains that are each switched to an antenna."""

    name = "single_carrier"
    summary = "for a flat channel"
    default_code = "convolutional"
    traits = Traits()
    shared_options = (
        Option("samples_per_symbol", int, 2, "samples of each symbol", 2, MAX_SAMPLES_PER_SYMBOL),
    )
    transmit_options = (
        Option(
            "switched",
            bool,
            False,
            "K chains, with a guard at every change of antennas; waveform 'switched' carries more",
        ),
        Option("pilot_length", int, 64, "pilots an antenna", choices=header.PILOT_LENGTHS),
        Option("gap", int, 80, "silent symbols at the end of each burst", 0, MAX_BURST_SYMBOLS),
    )
    retries = RETRIES
    evidence = staticmethod(SingleCarrierEstimate.evidence)
    join = staticmethod(join)
    diagnose = staticmethod(diagnose)

    def __init__(
        self,
        scheme: Scheme,
        *,
        samples_per_symbol: int,
        switched: bool,
        pilot_length: int,
        gap: int,
    ) -> None:
        super().__init__(scheme)
        self._step, self._gap = samples_per_symbol, gap
        self.switched, self._pilot_length = switched, pilot_length
        self.max_samples, self.gap_samples = MAX_BURST_SYMBOLS * self._step, gap * self._step
        self.preamble_samples = (int(PREAMBLE_TIMES[-1, -1]) + PULSE_SPAN // 2) * self._step + 1
        self._largest_symbol = float(np.abs(scheme.points).max())

    def layout(self, mode: Mode, length: int) -> SingleCarrierLayout:
        own = self.switched, self._pilot_length, self._step
        return recent(SingleCarrierLayout, mode, length, *own)

    def pack_fields(self, layout: SingleCarrierLayout) -> bytes:
        return header.pack_fields(layout.mode, layout.length, layout.switched, layout.pilot_length)

    def parse_fields(self, fields: bytes) -> SingleCarrierLayout:
        return recent(SingleCarrierLayout, *header.parse_fields(fields, self.scheme), self._step)

    def modulate(
        self, layout: SingleCarrierLayout, header: bytes, bits: Bits, peak: float
    ) -> list[np.ndarray]:
        pulse = transmit_taps(self._step, self._largest_symbol, peak)
        return shaped(layout, *burst_symbols(layout, header, bits, self._gap), pulse)

    def symbol_energy(self, mode: Mode, peak: float) -> float:
        pulse = transmit_taps(self._step, self._largest_symbol, peak)
        return float(np.square(pulse, dtype=np.float64).sum())

    def bandwidth(self, mode: Mode) -> float:
        return OCCUPIED_BAND / self._step

    def search(self, num_rx: int) -> SingleCarrierSearch:
        return SingleCarrierSearch(num_rx, self._step, self.occupied_samples)

    def estimate(
        self, layout: SingleCarrierLayout, bursts: Sequence[Burst]
    ) -> list[SingleCarrierEstimate]:
        return [aligned(one) for one in estimate_all(layout, bursts)]

    def explain(self, samples: Samples, kind: Findings) -> Findings:
        if (period := kind.get("single_carrier_signal")) is None:
            return kind
        drift = period / self._step - 1
        if abs(drift) > _LARGEST_DRIFT:
            return {"samples_per_symbol": period}
        if abs(drift) > _READABLE_DRIFT:
            return {"clock_offset": drift * 1e6}
        centre = centre_frequency(samples)
        return {"carrier_offset": centre} if abs(centre) * period > _READABLE_CARRIER else {}
