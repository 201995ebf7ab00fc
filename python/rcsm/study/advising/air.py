"""Numbered draws of a user's channel: as matrices for the model, and as air for real packets."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Doubles, Positions, Samples
from ...advice.candidates import Candidate
from ...advice.costs import Link
from ...advice.loss_curve import Send
from ...channel import ChannelModel, MultipathChannel, Paths, propagate
from ...channel.options import PROFILE
from ...link import Transmitter, receive, transmit
from ...modem.scheme import Scheme
from ..channels import MODELS
from ..own_channels import Measured, Modelled, OwnChannel

# With a waveform each packet has its own channel, and their spread decides the loss.
_BURSTS, _BURST_MATRICES = 4000, 20_000
_PACKETS, _MATRICES_IN_PACKET, _MOST_ENTRIES = 16, 512, 2**21
_SILENCE = 256
# Samples of a burst times the pairs of antennas. Beyond it, ten packets take many seconds.
_MOST_WORK = 2**24
# The error of taking a channel as flat, over its power, at which 16-QAM begins to fail.
_MOST_ECHOES = 0.1


class Air:
    """The draws for L antennas depend on L and the seed, and not on which other sizes are used."""

    def __init__(
        self,
        link: Link,
        settings: Mapping[str, Any],
        fading: Mapping[str, Any],
        own: OwnChannel | None,
    ) -> None:
        self._link, self._settings, self._fading, self._own = link, settings, fading, own
        self._num_rx, self._seed = settings["num_rx"], settings["seed"]
        self._rate = settings["sample_rate"]
        self._snapshots = len(own) if isinstance(own, Measured) else _BURSTS
        self._chunk = min(max(self._snapshots // 16, 1), 50)  # draws that are copied at once
        self._source = functools.cache(self._source_for)
        self._responses = functools.cache(self._responses_for)

    def _source_for(self, num_tx: int) -> OwnChannel | MultipathChannel:
        if self._own:
            return self._own
        profile, shape = MODELS[self._settings["channel"]], (self._num_rx, num_tx)
        if profile == PROFILE.default:  # it draws many matrices at once
            return Modelled(ChannelModel(*shape, **self._fading))
        given = {"profile": profile, "seed": self._seed, **self._fading}
        return MultipathChannel(*shape, self._rate, **given)

    def _paths(self, source: OwnChannel, num_tx: int, first: int) -> Paths:
        return source.paths(self._seed, first, self._chunk, (self._num_rx, num_tx), self._rate)

    def _draw(self, num_tx: int, number: int) -> MultipathChannel:
        """It may have more transmit antennas than `num_tx`."""
        source, place = self._source(num_tx), number % self._chunk
        if isinstance(source, MultipathChannel):
            source.redraw(number)
            return source
        paths = self._paths(source, num_tx, number - place)
        air = MultipathChannel.replay(paths, self._rate, normalise=False)
        air.redraw(place)
        return air

    def _responses_for(self, num_tx: int) -> Samples:
        hertz = self._link.waveform_for(Scheme(1, 1)).subcarriers * self._rate
        # Large arrays vary less from packet to packet.
        entries = max(self._num_rx * num_tx // 128, 1)
        bursts = _BURSTS // min(max(num_tx // 2, 1), 4)
        count = max(min(bursts, _BURST_MATRICES // len(hertz)) // entries, 16)
        count, source = min(count, self._snapshots), self._source(num_tx)
        if isinstance(source, MultipathChannel):
            return np.array([self._draw(num_tx, n).frequency_response(hertz) for n in range(count)])
        parts = []
        for first in range(0, count, self._chunk):
            paths = self._paths(source, num_tx, first)
            turns = np.exp(-2j * np.pi * hertz[:, None] * paths.delays[:, None])
            parts.append(np.einsum("sfp,spnl->sfnl", turns, paths.gains).astype(np.complex64))
        return np.concatenate(parts)[:count]

    def _slot_channels(self, num_tx: int) -> Samples:
        """Without a waveform each slot has a new matrix, so a packet meets all of a short file."""
        source, shape = self._source(num_tx), (self._num_rx, num_tx)
        assert isinstance(source, OwnChannel)
        # A packet has very roughly a slot for each byte.
        each = min(max(self._link.length, 16), _MATRICES_IN_PACKET)
        most = min(_PACKETS * _MATRICES_IN_PACKET, _MOST_ENTRIES // (self._num_rx * num_tx))
        h = source.matrices(self._seed, 0, max(most // each, 2) * each, shape)
        return h.reshape(-1, each, *h.shape[1:])

    def channels(self, num_tx: int) -> Samples:
        """What packets from `num_tx` antennas meet, (draws, matrices, N, L)."""
        drawn = self._own.sizes.get("num_tx", num_tx) if self._own else num_tx
        made = self._responses if self._link.waveform else self._slot_channels
        return made(drawn)[..., :num_tx]

    def is_flat_over(self, bandwidth: float) -> bool:
        """Whether a waveform of this band, in cycles a sample, could take it as one matrix."""
        hertz = np.linspace(-0.5, 0.5, 32) * bandwidth * self._rate
        h = np.array([self._draw(1, number).frequency_response(hertz) for number in range(32)])
        # A receiver finds the common delay, which turns each frequency against the one before.
        turn = np.angle((h[:, 1:] * h[:, :-1].conj()).sum(axis=(1, 2, 3)))
        h = h * np.exp(-1j * np.outer(turn, np.arange(len(hertz))))[..., None, None]
        return bool(h.var(axis=1).mean() <= _MOST_ECHOES * np.square(np.abs(h)).mean())

    def sender(self, candidate: Candidate) -> Send | None:
        """Sends real packets in the mode of `candidate`; None if that cannot or should not be."""
        work = candidate.cost.airtime * self._num_rx * candidate.mode.scheme.num_tx
        if not self._link.waveform or not self._settings["simulate"] or work > _MOST_WORK:
            return None
        return functools.partial(self._send, candidate)

    def _send(
        self, candidate: Candidate, draws: Positions, snrs_db: Doubles, batch: int
    ) -> NDArray[np.bool_]:
        link, (scheme, code) = self._link, candidate.mode
        rng = np.random.default_rng([self._seed, batch])
        options = {"waveform": link.waveform, **link.options_for(scheme)}
        transmitter = Transmitter(scheme, code=code, **options)
        payloads = [rng.bytes(link.length) for _ in draws]
        bursts = np.split(transmit(scheme, payloads, code=code, **options), len(payloads))
        energies = 10 ** ((snrs_db + candidate.vector_snr_db) / 10) / scheme.num_active
        pieces = []
        for burst, draw, energy in zip(bursts, draws.tolist(), energies, strict=True):
            air = self._draw(scheme.num_tx, draw)
            padding = (_SILENCE + rng.integers(_SILENCE), _SILENCE), (0, air.num_tx - scheme.num_tx)
            x = np.pad(burst * np.float32((energy / transmitter.symbol_energy) ** 0.5), padding)
            pieces += [air.apply(x), air.flush()]
        noise_seed = int(rng.integers(2**63))
        y = propagate(np.concatenate(pieces)[:, None], np.eye(self._num_rx), 1, seed=noise_seed)
        shared = ("waveform", *(option.name for option in transmitter.waveform.shared_options))
        options = {name: options[name] for name in shared if name in options}
        heard = receive(
            scheme, y[:, 0], workers=1, advise=False, rounds=link.rounds, **options
        ).packets
        arrived = {(packet.metadata["sequence"], packet.payload) for packet in heard}
        return np.array([sent in arrived for sent in enumerate(payloads)])
