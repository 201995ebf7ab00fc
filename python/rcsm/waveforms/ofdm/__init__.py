"""OFDM: one burst for each packet, as docs/ofdm-format.md lays it out."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ... import _kernels
from ..._arrays import Bits, Samples
from ..._checks import whole_number
from ...modem.codebook import native_modem
from ...modem.scheme import Scheme
from ...options import Option
from ...packet.header import Mode
from ...packet.mode_fields import OFDM, pack_mode_fields, parse_mode_fields
from ...packet.sequences import unpack
from ..findings import Findings
from ..waveform import Burst, Traits, Waveform, recent
from .diagnosis import diagnose
from .estimate import OfdmEstimate, estimate_all
from .layout import OfdmLayout
from .numerology import FFT_SIZES, PREFIXES, numerology
from .probe import mismatch
from .refine import refine
from .retries import RETRIES, as_one_array
from .search import OfdmSearch

MAX_ANTENNAS = 64


class Ofdm(Waveform):
    """Any mode that has the L of `scheme`, all at one mean power."""

    name = "ofdm"
    summary = "for a channel with echoes; it needs L RF chains"
    default_code = "ldpc-1/2"
    traits = Traits(adaptive=True, bears_echoes=True)
    max_samples = 2**21
    shared_options = (
        Option("fft_size", int, 64, "points of the FFT", choices=FFT_SIZES, label="FFT size"),
        Option("cyclic_prefix", str, "1/4", "the prefix, as a share of the FFT", choices=PREFIXES),
    )
    transmit_options = (
        Option(
            "backoff_db",
            float,
            10.0,
            "an antenna's mean power, in dB below the peak",
            3,
            40,
            label="Back-off (dB)",
        ),
        Option("gap", int, 80, "silent samples at the end of each burst", 0, max_samples),
    )
    retries = RETRIES
    evidence = staticmethod(OfdmEstimate.evidence)
    refine = staticmethod(refine)
    diagnose = staticmethod(diagnose)

    def __init__(
        self, scheme: Scheme, *, fft_size: int, cyclic_prefix: str, backoff_db: float, gap: int
    ) -> None:
        super().__init__(scheme)
        whole_number("num_tx of waveform 'ofdm'", scheme.num_tx, 1, MAX_ANTENNAS)
        self.numerology = sizes = numerology(fft_size, cyclic_prefix)
        self.subcarriers, self.preamble_samples = sizes.frequencies, sizes.header_end
        self.gap_samples = gap
        # The amplitude on a subcarrier, of all the antennas together, for a peak of 1.
        power = 10 ** (-backoff_db / 10) * scheme.num_tx
        self._gain = math.sqrt(power * fft_size / len(sizes.tones))

    def layout(self, mode: Mode, length: int) -> OfdmLayout:
        if mode.scheme.num_tx != self.scheme.num_tx:
            raise ValueError(f"num_tx must stay {self.scheme.num_tx}, not {mode.scheme.num_tx}")
        return recent(OfdmLayout, mode, length, self.numerology)

    def pack_fields(self, layout: OfdmLayout) -> bytes:
        return pack_mode_fields(layout.mode, layout.length, 0, OFDM)

    def parse_fields(self, fields: bytes) -> OfdmLayout:
        return self.layout(*parse_mode_fields(fields, self.scheme, OFDM)[:2])

    @functools.cached_property
    def _sync_and_beam(self) -> tuple[Samples, Samples]:
        sizes, num_tx = self.numerology, self.scheme.num_tx
        return sizes.sync_word(num_tx), sizes.beam(num_tx, sizes.tones).astype(np.complex64)

    def modulate(self, layout: OfdmLayout, header: bytes, bits: Bits, peak: float) -> list[Samples]:
        rows = _kernels.ofdm.modulate(
            self.numerology.native,
            layout.native,
            *self._sync_and_beam,
            unpack(header),
            native_modem(layout.scheme).modulate(bits),
            self._gain * peak,
            peak,
            layout.samples + self.gap_samples,
        )
        return list(rows)

    def symbol_energy(self, mode: Mode, peak: float) -> float:
        return (self._gain * peak) ** 2 / mode.scheme.num_active

    def bandwidth(self, mode: Mode) -> float:
        return float(np.ptp(self.numerology.tones) + 1) / self.numerology.fft_size

    def search(self, num_rx: int) -> OfdmSearch:
        whole_number("num_rx of waveform 'ofdm'", num_rx, 1, MAX_ANTENNAS)
        return OfdmSearch(self.numerology, self.occupied_samples)

    def estimate(self, layout: OfdmLayout, bursts: Sequence[Burst]) -> list[OfdmEstimate]:
        return [as_one_array(one) for one in estimate_all(layout, bursts)]

    def explain(self, samples: Samples, kind: Findings) -> Findings:
        if findings := mismatch(samples, self.numerology):
            return findings
        if (size := kind.get("ofdm_signal")) is None:
            return kind
        return {} if size == self.numerology.fft_size else {"fft_size": size}
