"""Packet loss through the whole transmitter, a multipath channel and the receiver."""

import functools
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...channel import ChannelModel, Impairments, MultipathChannel, noise_var_from_snr, propagate
from ...channel.impairment_options import IMPAIRMENT_OPTIONS
from ...channel.options import DELAY_SPREAD, MULTIPATH_OPTIONS, PROFILE
from ...channel.readers.wideband import Paths
from ...channel.switch import SWITCH_OPTIONS, AntennaSwitch
from ...fec.iterative import ROUNDS
from ...fec.registry import CODES
from ...intervals import Tally
from ...link import Transmitter, receive, transmit, transmit_chains
from ...modem.detector import Detector
from ...modem.modulation import modulate
from ...modem.scheme import Scheme
from ...options import Option
from ...packet.iterating import iterate_payload
from ...packet.payload import decode_payload, encode_payload, payload_bits
from ...waveforms.registry import WAVEFORMS, waveform_options
from ..channels import FLAT_MODELS, MODELS
from ..codes import CODE
from ..draws import derived_seed, random_bits, random_ranks, stream
from ..effort import MeteredDetector
from ..options import PACKET_LENGTH, SAMPLE_RATE, WAVEFORM
from ..own_channels import Modelled, OwnChannel
from ..trial import Counts, Link, Quantity, Receiver, Row, Trial, length_option

CSI = Option(
    "csi",
    str,
    "estimated",
    "whether the receiver finds the timing, channel and noise, or is given them",
    choices=("estimated", "given"),
)
_FADING_OPTIONS = tuple(option for option in MULTIPATH_OPTIONS if option is not PROFILE)
_OPTIONS_OF = {
    name: {option.name: option for option in (*one.shared_options, *one.transmit_options)}
    for name, one in WAVEFORMS.items()
}
_WAVEFORM_OPTIONS = {option.name: option for option in waveform_options(transmitting=True)}

# Changing any of these changes the counts that a seed gives.
_FIRST_CHUNK, _MAX_CHUNK, _CHUNK_SAMPLES = 8, 32, 1 << 20
_SILENCE = 256  # each burst follows from this to twice this many samples of noise alone
_CHANNEL_UPDATES = 32  # in a burst with Doppler, for the receiver that is given the channel
_PAYLOADS, _RADIO, _GIVEN_NOISE = range(3)


class _Prepared(NamedTuple):
    """A detector, and the keywords of `receive`; None for a receiver that is given the channel."""

    detector: MeteredDetector
    keywords: dict[str, Any] | None
    rounds: int


class PacketTrial(Trial):
    """One trial is one packet, through a new draw or snapshot of the channel."""

    name = "packets"
    summary = "packet loss through the transmitter, a multipath channel and the receiver"
    unit = "packets"
    length = length_option(unit, 1000)
    rare_options = (*_WAVEFORM_OPTIONS.values(), *SWITCH_OPTIONS, *IMPAIRMENT_OPTIONS)
    link_options = (WAVEFORM, CODE, PACKET_LENGTH, SAMPLE_RATE, *_FADING_OPTIONS, *rare_options)
    receiver_options = (CSI, ROUNDS)
    former_values = {ROUNDS.name: 1}  # noqa: RUF012
    sums = {"packet": Tally()}  # noqa: RUF012
    quantities = (Quantity("packet", "packet_error_rate", "packet loss", "packet_errors"),)
    loss = "packet"
    rate_unit = "bits a sample"
    wideband = True

    def __init__(
        self, link: Link, channel: OwnChannel | None, stop: threading.Event | None = None
    ) -> None:
        if link.channel in FLAT_MODELS:
            channel = Modelled(ChannelModel(link.num_rx, link.scheme.num_tx, model=link.channel))
        super().__init__(link, channel, stop)
        if not isinstance(link.scheme, Scheme):
            raise ValueError("packets carry RCSM only; compare other schemes with trial coded")
        if channel is not None and channel.doppler:
            raise ValueError(f"channel {channel.name} has doppler, which is in cycles a slot")
        self.scheme: Scheme = link.scheme
        self._length = self.options[PACKET_LENGTH.name]
        self._sample_rate = self.options[SAMPLE_RATE.name]
        self._sending = self._values([WAVEFORM, CODE, *_WAVEFORM_OPTIONS.values()])
        self._transmitter = Transmitter(self.scheme, **self._sending)
        self._burst_samples = self._transmitter.burst_samples(self._length)
        noise_var = self._transmitter.symbol_energy * noise_var_from_snr(self.symbol_snr_db)
        self._fading = {"seed": link.seed, "noise_var": noise_var, **self._values(_FADING_OPTIONS)}
        self._air = self._air_of(0, 1)
        self._radio(0)
        self._switch()

    def _air_of(self, first: int, end: int) -> MultipathChannel:
        """The channel of these packets, each of which meets the draw of its number."""
        rate, count = self._sample_rate, end - first
        if self.channel is None:
            profile = MODELS[self.link.channel]
            return MultipathChannel(*self.shape, rate, profile=profile, **self._fading)
        own = self.channel.paths(self.link.seed, first, count, self.shape, rate)
        # A replay gives draw n its snapshot n modulo their count.
        gains, delays = (np.roll(each, first % count, axis=0) for each in (own.gains, own.delays))
        return MultipathChannel.replay(Paths(gains, delays), rate, normalise=False, **self._fading)

    def _values(self, options: Sequence[Option]) -> dict[str, Any]:
        return {one.name: self.options[one.name] for one in options if one.name in self.options}

    def _switch(self) -> AntennaSwitch:
        return AntennaSwitch(self.scheme, self._sample_rate, **self._values(SWITCH_OPTIONS))

    def _radio(self, first: int) -> Impairments:
        seed, values = derived_seed(self.link.seed, _RADIO, first), self._values(IMPAIRMENT_OPTIONS)
        return Impairments(self.link.num_rx, self._sample_rate, seed=seed, **values)

    @classmethod
    def why_moot(cls, name: str, row: Row, own_channel: bool) -> str | None:
        if row["channel"] not in MODELS and any(name == option.name for option in _FADING_OPTIONS):
            return f"describes fading, so it does not apply to channel {row['channel']}"
        if name == DELAY_SPREAD.name and not row["channel"].startswith("tdl"):
            return "applies to the channels tdl-a to tdl-e alone"
        if name in _WAVEFORM_OPTIONS and name not in _OPTIONS_OF[row["waveform"]]:
            return f"is no option of waveform {row['waveform']}"
        if any(name == option.name for option in SWITCH_OPTIONS) and not row.get("switched"):
            return "describes the switch, so it needs switched"
        return None

    @property
    def bits_per_vector(self) -> float:
        coded_bits = payload_bits(self._length, CODES[self.options["code"]])
        return super().bits_per_vector * 8 * self._length / coded_bits

    @property
    def slots_per_trial(self) -> int:
        coded_bits = payload_bits(self._length, CODES[self.options["code"]])
        return -(-coded_bits // self.scheme.bits_per_slot)

    @property
    def rate(self) -> float:
        return 8 * self._length / self._burst_samples

    def chunk_ends(self, first: int, last: int) -> Iterator[int]:
        samples = self._burst_samples * max(self._air.num_rx, self._air.num_tx)
        most = max(1, min(_CHUNK_SAMPLES // samples, _MAX_CHUNK))
        while first < last:
            first = min(first + min(max(first // 4, _FIRST_CHUNK), most), last)
            yield first

    def prepare(self, receiver: Receiver) -> _Prepared:
        options = dict(receiver.options)
        given = options.pop(CSI.name) == "given"
        keywords = {"method": receiver.method, "stop": self.stop, **options}
        rounds = options.pop(ROUNDS.name)
        return _Prepared(self.detector(receiver, **options), None if given else keywords, rounds)

    def count(self, receivers: Sequence[_Prepared], first: int, end: int) -> list[Counts]:
        if self.channel is not None:
            self._air = self._air_of(first, end)
        source = stream(self.link.seed, _PAYLOADS, first)
        bits = random_bits(source, end - first, 8 * self._length)
        payloads = [row.tobytes() for row in np.packbits(bits, axis=1)]
        starts = (_SILENCE + random_ranks(source, len(payloads), _SILENCE)).tolist()
        samples = functools.cache(lambda: self._samples(payloads, starts, first))
        losses = [
            self._lost_given_channel(each, payloads, starts, first)
            if each.keywords is None
            else self._lost(each, payloads, samples())
            for each in receivers
        ]
        return [(Tally.of_groups(lost, 1),) for lost in losses]

    def _bursts(self, payloads: list[bytes]) -> list[np.ndarray]:
        """Each (samples, L), behind the switch if there is one."""
        if not self._transmitter.switched:
            return np.split(transmit(self.scheme, payloads, **self._sending), len(payloads))
        bursts = []
        both = transmit_chains(self.scheme, payloads, **self._sending)
        for chains, antennas in zip(*(np.split(one, len(payloads)) for one in both), strict=True):
            switch = self._switch()
            bursts.append(np.vstack([switch.apply(chains, antennas), switch.flush()]))
        return bursts

    def _samples(self, payloads: list[bytes], starts: list[int], first: int) -> np.ndarray:
        """What the receiver's radio delivers of these packets, one after the other."""
        bursts = self._bursts(payloads)
        unused, pieces = self._air.num_tx - self.scheme.num_tx, []
        for number, (burst, start) in enumerate(zip(bursts, starts, strict=True), first):
            self._air.redraw(number)
            pieces.append(self._air.apply(np.pad(burst, ((start, _SILENCE), (0, unused)))))
            pieces.append(self._air.flush())
        return self._radio(first).apply(np.concatenate(pieces))

    def _lost(self, receiver: _Prepared, payloads: list[bytes], y: np.ndarray) -> list[bool]:
        detector, waveform = receiver.detector, self._transmitter.waveform
        options = {
            **(receiver.keywords or {}),
            **self._values([WAVEFORM, *waveform.shared_options]),
        }
        if detector.method.fingerprint and not detector.meter.symbol_step:
            self._try_one_slot(detector)
        with detector.meter.running():
            heard = receive(self.scheme, y, workers=1, **options).packets
        arrived = {(packet.metadata["sequence"], packet.payload) for packet in heard}
        return [sent not in arrived for sent in enumerate(payloads)]

    def _try_one_slot(self, detector: Detector) -> None:
        """`receive` does not tell what a user's detector returns, so its meter learns that here."""
        x = modulate(self.scheme, np.zeros((1, self.scheme.bits_per_slot), np.uint8))
        h = ChannelModel(*self.shape).matrices(0, 0, 1)
        detector.demodulate(propagate(x, h, 0.1, seed=0), h, 0.1, soft=False)

    def _lost_given_channel(
        self, receiver: _Prepared, payloads: list[bytes], starts: list[int], first: int
    ) -> list[bool]:
        """No preamble, pulses or impairments: y = H x + n on the slots, with H and N0 known."""
        scheme, code = self.scheme, CODES[self.options["code"]]
        hertz = self._transmitter.waveform.subcarriers * self._sample_rate
        rows = -(-payload_bits(self._length, code) // (scheme.bits_per_slot * len(hertz)))
        slots, noise_var = rows * len(hertz), noise_var_from_snr(self.symbol_snr_db)
        updates = min(rows, _CHANNEL_UPDATES) if self.options.get("doppler_hz") else 1
        lost = []
        for number, (payload, start) in enumerate(zip(payloads, starts, strict=True), first):
            self._air.redraw(number)
            times = start + (np.arange(updates) + 0.5) * self._burst_samples // updates
            response = self._air.frequency_response(hertz, at=times)[..., : scheme.num_tx]
            h = response[np.arange(rows) * updates // rows].reshape(slots, *response.shape[2:])
            bits = encode_payload(b"", payload, code, slots * scheme.bits_per_slot)
            seed = derived_seed(self.link.seed, _GIVEN_NOISE, number)
            y = propagate(modulate(scheme, bits.reshape(slots, -1)), h, noise_var, seed=seed)
            lost.append(self._decoded(receiver, y, h, noise_var) != payload)
        return lost

    def _decoded(
        self, receiver: _Prepared, y: np.ndarray, h: np.ndarray, noise_var: float
    ) -> bytes | None:
        detector, code = receiver.detector, CODES[self.options["code"]]
        found = detector.demodulate(y, h, noise_var, soft=code.rate < 1 and "own")
        llrs: np.ndarray = found.bits if found.llrs is None else found.llrs
        payload = decode_payload(b"", self._length, llrs.ravel(), code)
        if payload is not None or not detector.takes_priors:
            return payload
        return iterate_payload(
            b"",
            self._length,
            llrs,
            code,
            receiver.rounds,
            lambda _, priors: (
                detector.demodulate(y, h, noise_var, soft="own", hard=False, priors=priors).llrs
            ),
        )
