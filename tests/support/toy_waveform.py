"""The least that a waveform can be: rectangular pulses, and no tracking of any kind.

A burst is a sync word and the header on antenna 0, a word from each antenna, and then the slots.
"""

import struct

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.fec.registry import CODES
from gnuradio.rcsm.options import Option
from gnuradio.rcsm.packet.header import SEAL_BYTES, Mode, crc_holds
from gnuradio.rcsm.packet.sequences import pseudo_noise, unpack
from gnuradio.rcsm.waveforms.waveform import Estimate, Layout, Preamble, Traits, Waveform, recent

FIELDS = struct.Struct(">BH")
WORD = 1 - 2.0 * pseudo_noise(64)
PREAMBLE = len(WORD) + 8 * (FIELDS.size + SEAL_BYTES)


class ToyLayout(Layout):
    def __init__(self, mode, length, hold):
        super().__init__(mode, length)
        training = len(WORD) * self.scheme.num_tx
        symbols = PREAMBLE + training + self.slots * self.scheme.slot_length
        self.samples = self.least_samples = self.awaited_samples = symbols * hold


class ToySearch:
    """Takes the best place in each block of the stream, so that no cut can matter."""

    def __init__(self, hold):
        self.hold, self.block, self.oldest_needed = hold, 32 * hold, 0
        self.lookahead = self.block + (PREAMBLE + 1) * hold
        self.last_start = -self.lookahead

    def scan(self, samples, signal_end):
        while samples.shape[1] >= self.lookahead:
            sums = sum(samples[:, k : self.lookahead - self.hold + k] for k in range(self.hold))
            symbols = sums[:, np.add.outer(np.arange(self.block), self.hold * np.arange(PREAMBLE))]
            gains = symbols[..., : len(WORD)] @ WORD
            energies = np.sum(np.abs(symbols[..., : len(WORD)]) ** 2, axis=(0, 2)) + 1e-30
            shares = np.sum(np.abs(gains) ** 2, axis=0) / (len(WORD) * energies)
            best = int(shares.argmax())
            start = self.oldest_needed + best
            if shares[best] > 0.7 and start > self.last_start + self.hold:
                signs = (gains[:, best].conj() @ symbols[:, best, len(WORD) :]).real
                header, self.last_start = np.packbits(signs < 0).tobytes(), start
                due = self.oldest_needed + self.lookahead
                yield Preamble(start, start, start, due, 0.0, header * crc_holds(header), None)
            samples, self.oldest_needed = samples[:, self.block :], self.oldest_needed + self.block


class Toy(Waveform):
    name, summary, default_code, traits = "toy", "for a test", "ldpc-1/2", Traits()
    shared_options = (Option("hold", int, 2, "samples of each symbol", 1, 8),)
    transmit_options = (Option("pause", int, 100, "silent samples after a burst", 0, 1000),)
    max_samples = 2**20

    def __init__(self, scheme, *, hold, pause):
        super().__init__(scheme)
        self.hold, self.gap_samples, self.preamble_samples = hold, pause, PREAMBLE * hold
        self.level = 1 / np.abs(scheme.points).max()

    def layout(self, mode, length):
        return recent(ToyLayout, mode, length, self.hold)

    def pack_fields(self, layout):
        return FIELDS.pack(list(CODES).index(layout.mode.code), layout.length)

    def parse_fields(self, fields):
        code, length = FIELDS.unpack(fields)
        return self.layout(Mode(self.scheme, list(CODES)[code]), length)

    def modulate(self, layout, header, bits, peak):
        antennas = np.eye(layout.scheme.num_tx)
        preamble = np.outer(np.r_[WORD, 1 - 2.0 * unpack(header)], antennas[0])
        slots = rcsm.modulate(layout.scheme, bits).reshape(-1, len(antennas))
        symbols = np.vstack([preamble, np.kron(antennas, WORD[::-1, None]), slots])
        rows = peak * self.level * symbols.T.repeat(self.hold, axis=1)
        return list(np.pad(rows, ((0, 0), (0, self.gap_samples))).astype(np.complex64))

    def symbol_energy(self, mode, peak):
        return self.hold * (peak * self.level) ** 2

    def bandwidth(self, mode):
        return 1.0

    def search(self, num_rx):
        return ToySearch(self.hold)

    def estimate(self, layout, bursts):
        return [self._estimate(layout, burst) for burst in bursts]

    def _estimate(self, layout, burst):
        num_rx, scheme = len(burst.samples), layout.scheme
        symbols = burst.samples.reshape(num_rx, -1, self.hold).mean(axis=2)[:, PREAMBLE:]
        training, data = np.split(symbols, [len(WORD) * scheme.num_tx], axis=1)
        training = training.reshape(num_rx, scheme.num_tx, -1) * WORD[::-1]
        channel, noise = training.mean(axis=2), training.var(axis=2).mean(axis=1) + 1e-12
        h = (channel / np.sqrt(noise)[:, None]).astype(np.complex64)[None]
        y = (data.T / np.sqrt(noise)).astype(np.complex64).reshape(layout.slots, -1, num_rx)
        powers = np.mean(np.abs(channel) ** 2, axis=1)
        metadata = {
            "snr_db": float(10 * np.log10(np.sum(powers / noise))),
            "carrier_offset": 0.0,
            "clock_offset_ppm": 0.0,
            "antenna_power_db": 10 * np.log10(scheme.num_active * powers + 1e-30, dtype=float),
            "antenna_noise_db": 10 * np.log10(self.hold * noise, dtype=float),
            "antenna_skew": np.zeros(num_rx),
            "channel": channel,
        }
        return Estimate(burst, y, h, h, metadata, {}, ordinary=True)
