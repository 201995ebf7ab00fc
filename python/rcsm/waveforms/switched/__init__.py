"""RCSM on K chains and a switch, as docs/switched-format.md lays it out."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Bits, Samples
from ...fec.registry import CODES
from ...modem.scheme import Scheme
from ...options import Option
from ...packet.header import HeaderError, Mode
from ...packet.mode_fields import MAX_SLOT_LENGTH, pack_mode_fields, parse_mode_fields
from ..classify import centre_frequency
from ..findings import Findings
from ..waveform import Burst, Traits, Waveform, recent
from . import preamble, pulses
from .diagnosis import diagnose
from .estimate import SwitchedEstimate, estimates, evidence
from .layout import PILOT_INTERVALS, TRAINING_LENGTHS, Overhead, SwitchedLayout
from .modulation import amplitude, modulate, on_antennas
from .retries import RETRIES, refine
from .search import SwitchedSearch, recognise

MAX_ANTENNAS, MAX_CHAINS = 32, 4
_MAX_PERIODS = 2**20
_READABLE_CARRIER = 0.4  # of the symbol rate
# A coded payload of fewer bits a symbol period is read at an SNR where one header is not.
_LONG_PREAMBLE_BELOW = 1.4


def _refusal(scheme: Scheme) -> str | None:
    for name, most in (
        ("num_tx", MAX_ANTENNAS),
        ("num_active", MAX_CHAINS),
        ("slot_length", MAX_SLOT_LENGTH),
    ):
        if (value := getattr(scheme, name)) > most:
            return f"waveform 'switched' takes a {name} of at most {most}, not {value}"
    return None


class Switched(Waveform):
    """Pulses that end with their slot, so that the antennas can change with no guard."""

    name = "switched"
    summary = "for K chains and a switch, on a flat channel"
    default_code = "ldpc-1/2"
    traits = Traits(adaptive=True)
    shared_options = (
        Option(
            "samples_per_symbol", int, 2, "samples of each symbol", 2, pulses.MAX_SAMPLES_PER_SYMBOL
        ),
    )
    transmit_options = (
        Option("switched", bool, False, "K chains and their antenna numbers, not L antennas"),
        Option(
            "training_length",
            int,
            0,
            "symbols a chain in a training slot; 0 is 4, or 8 in the slowest modes",
            choices=(0, *TRAINING_LENGTHS),
        ),
        Option("pilot_interval", int, 256, "symbols between pilots", choices=PILOT_INTERVALS),
        Option("gap", int, 16, "silent symbols at the end of each burst", 0, _MAX_PERIODS),
    )
    retries = RETRIES
    refine = staticmethod(refine)
    evidence = staticmethod(evidence)
    diagnose = staticmethod(diagnose)

    def __init__(
        self,
        scheme: Scheme,
        *,
        samples_per_symbol: int,
        switched: bool,
        training_length: int,
        pilot_interval: int,
        gap: int,
    ) -> None:
        super().__init__(scheme)
        if refusal := _refusal(scheme):
            raise ValueError(refusal)
        self._step, self._gap, self.switched = samples_per_symbol, gap, switched
        self._training_length, self._pilot_interval = training_length, pilot_interval
        self.max_samples, self.gap_samples = _MAX_PERIODS * self._step, gap * self._step
        self.preamble_samples = preamble.SLOTS * preamble.SLOT_PERIOD * self._step

    def layout(self, mode: Mode, length: int) -> SwitchedLayout:
        scheme, rate = mode.scheme, CODES[mode.code].rate
        if refusal := _refusal(scheme):
            raise ValueError(refusal)
        if self.switched and scheme.num_active != self.scheme.num_active:
            raise ValueError(
                f"with switched=True there are {self.scheme.num_active} chains, so num_active "
                f"cannot become {scheme.num_active}"
            )
        bits = scheme.num_active * scheme.bits_per_symbol * rate
        slow = rate < 1 and bits < _LONG_PREAMBLE_BELOW
        overhead = Overhead(slow, self._training_length or 4 << slow, self._pilot_interval)
        return recent(SwitchedLayout, mode, length, overhead, self._step)

    def pack_fields(self, layout: SwitchedLayout) -> bytes:
        return pack_mode_fields(layout.mode, layout.length, layout.overhead.flags)

    def parse_fields(self, fields: bytes) -> SwitchedLayout:
        mode, length, flags = parse_mode_fields(fields, self.scheme)
        if _refusal(mode.scheme):
            raise HeaderError("wrong_scheme")
        return recent(SwitchedLayout, mode, length, Overhead.of(flags), self._step)

    def modulate(
        self, layout: SwitchedLayout, header: bytes, bits: Bits, peak: float
    ) -> list[np.ndarray]:
        chains, antennas = modulate(layout, header, bits, peak, self._gap)
        if self.switched:
            return [*chains, *antennas.repeat(self._step, axis=1)]
        return [*on_antennas(chains, antennas, layout.scheme.num_tx)]

    def symbol_energy(self, mode: Mode, peak: float) -> float:
        return amplitude(self.layout(mode, 0), peak) ** 2

    def bandwidth(self, mode: Mode) -> float:
        return pulses.bandwidth(mode.scheme.slot_length, self._step)

    def rf_chains(self, mode: Mode) -> int:
        return mode.scheme.num_active

    def search(self, num_rx: int) -> SwitchedSearch:
        return SwitchedSearch(num_rx, self._step, self.occupied_samples)

    def estimate(self, layout: SwitchedLayout, bursts: Sequence[Burst]) -> list[SwitchedEstimate]:
        return list(estimates(layout, bursts))

    def explain(self, samples: Samples, kind: Findings) -> Findings:
        if step := kind.get("switched_signal"):
            return {} if step == self._step else {"samples_per_symbol": step}
        centre = centre_frequency(samples)
        if kind or abs(centre) * self._step < _READABLE_CARRIER:
            return kind
        # Moved there, it must give a header: any tone or neighbour has a centre too.
        moved = samples * np.exp(-2j * np.pi * centre * np.arange(samples.shape[1]))
        return {"carrier_offset": centre} if recognise(moved.astype(np.complex64)) else {}
