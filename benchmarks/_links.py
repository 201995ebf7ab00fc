"""Packets through fading, at any SNR with the same channels and noise, and their reception."""

import time
from typing import Any, NamedTuple

import numpy as np
from gnuradio import rcsm

NUM_RX, SAMPLE_RATE = 4, 20e6


class Outcome(NamedTuple):
    loss: float
    wrong: int  # packets that were delivered, but never sent
    seconds: float  # of CPU, on one worker


class Link:
    """Each of the `packets` bursts has a new draw of the `channel`."""

    def __init__(
        self,
        scheme: Any,
        waveform: str,
        channel: str,
        length: int,
        packets: int,
        code: str = "ldpc-1/2",
        seed: int = 0,
    ) -> None:
        rng, options = np.random.default_rng(seed), {"waveform": waveform, "code": code}
        self._scheme, self._waveform = scheme, waveform
        self._payloads = [rng.bytes(length) for _ in range(packets)]
        self._energy = rcsm.symbol_energy(scheme, **options)
        air = rcsm.channel.MultipathChannel(
            NUM_RX, scheme.num_tx, SAMPLE_RATE, profile=channel, seed=seed
        )
        pieces = []
        bursts = np.split(rcsm.transmit(scheme, self._payloads, **options), packets)
        for number, burst in enumerate(bursts):
            air.redraw(number)
            pieces += [air.apply(np.pad(burst, ((100, 100), (0, 0)))), air.flush()]
        self._signal = np.concatenate(pieces)
        self.redraw_noise(rng)

    def redraw_noise(self, rng: np.random.Generator) -> None:
        pairs = rng.standard_normal((len(self._signal), 2 * NUM_RX), np.float32)
        self._noise = pairs.view(np.complex64) * np.float32(np.sqrt(0.5))

    def at(self, snr_db: float) -> np.ndarray:
        """The received samples, (samples, N)."""
        return self._signal + self._noise * np.float32(np.sqrt(self._energy / 10 ** (snr_db / 10)))

    def receive(self, y: np.ndarray, **options: Any) -> Outcome:
        start = time.process_time()
        heard = rcsm.receive(
            self._scheme, y, waveform=self._waveform, workers=1, advise=False, **options
        )
        seconds, sent = time.process_time() - start, set(self._payloads)
        right = sum(packet.payload in sent for packet in heard.packets)
        return Outcome(1 - right / len(self._payloads), len(heard.packets) - right, seconds)
