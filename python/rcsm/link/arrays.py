"""A whole transmission or reception in one call, on NumPy arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Antennas, Samples
from ..keywords import with_keywords
from ..limits import MAX_ANTENNAS
from ..modem.registry import DEFAULT_METHOD
from ..modem.scheme import Scheme
from ..waveforms.registry import DEFAULT_WAVEFORM
from ..waveforms.waveform import Metadata
from .decoding import Decoded
from .receiver import Receiver, own_detector_options, receiver_options
from .transmitter import Transmitter, on_antennas, payloads_of, transmitter_options

# Over all antennas: few enough to stay in the cache.
_SAMPLES_A_PUSH = 2**17


class Packet(NamedTuple):
    """A packet whose CRC holds.

    Attributes:
        payload: The bytes that were sent.
        metadata: The header's fields and what the receiver measured, as the manual lists them.
    """

    payload: bytes
    metadata: Metadata


@dataclass(frozen=True, eq=False)
class Reception:
    """What `receive` heard.

    Attributes:
        packets: The packets, in the order of their bursts.
        failures: The metadata of each burst that gave no packet, with its "cause".
        counts: The number of "packets", of failures by cause, of "invalid_samples" and of
            "shed_retries".
        findings: The set-up faults that the samples show apart from any burst, with their figures.
    """

    packets: list[Packet]
    failures: list[Metadata]
    counts: dict[str, int]
    findings: dict[str, float]


@with_keywords(transmitter_options)
def transmit(
    scheme: Scheme,
    packets: Iterable[bytes],
    *,
    waveform: str = DEFAULT_WAVEFORM,
    code: str | None = None,
    peak: float = 0.9,
    **options: Any,
) -> Samples:
    """Send each packet as one burst, numbered from 0, one after the other.

    Args:
        scheme: The antennas and the constellation.
        packets: The payloads, each of up to 65,535 bytes.
        waveform: "single_carrier", "ofdm" or "switched".
        code: "convolutional", "none", or "ldpc-1/2" to "ldpc-5/6". None is the waveform's own
            choice: convolutional on the single carrier, and else ldpc-1/2.
        peak: No sample is larger than this.
        **options: The waveform's, among those below.

    Returns:
        The samples at the antennas, complex64 (samples, L). With `switched=True` they are those
        behind an ideal switch.
    """
    transmitter = Transmitter(scheme, waveform=waveform, code=code, peak=peak, **options)
    payloads = list(payloads_of(packets))
    lengths = [transmitter.burst_samples(len(payload)) for payload in payloads]
    x = np.zeros((sum(lengths), scheme.num_tx), np.complex64)
    for payload, part in zip(payloads, np.split(x, np.cumsum(lengths)[:-1]), strict=False):
        part[:] = on_antennas(transmitter.burst(payload), scheme.num_tx).T
    return x


@with_keywords(transmitter_options, passed_to=Transmitter)
def transmit_chains(
    scheme: Scheme, packets: Iterable[bytes], *, waveform: str = "switched", **options: Any
) -> tuple[Samples, Antennas]:
    """As `transmit` with `switched=True`, but what goes into the switch.

    Returns:
        The samples of the K chains, complex64 (samples, K), and the antenna of each chain at every
        sample, int32 (samples, K). `AntennaSwitch.apply` takes both.
    """
    options["switched"] = True
    transmitter = Transmitter(scheme, waveform=waveform, **options)
    bursts, count = [transmitter.burst(one) for one in payloads_of(packets)], scheme.num_active
    chains = [np.zeros((0, count), np.complex64), *(np.transpose(one[:count]) for one in bursts)]
    antennas = [np.zeros((0, count), np.int32), *(np.transpose(one[count:]) for one in bursts)]
    return np.concatenate(chains), np.concatenate(antennas)


@with_keywords(transmitter_options, passed_to=Transmitter)
def symbol_energy(scheme: Scheme, **options: Any) -> float:
    """The energy of one active symbol, which is the noise power of a sample at an SNR of 0 dB.

    Over a channel with mean |h|² = 1/N, white noise of `symbol_energy / 10**(snr_db / 10)` a sample
    makes the receiver report `snr_db`, for any waveform and any samples per symbol.

    Args:
        scheme: As for `transmit`.
        **options: The keywords that `transmit` is given.

    Returns:
        Σ|sample|² over one symbol on one antenna or subcarrier, without a cyclic prefix.
    """
    return Transmitter(scheme, **options).symbol_energy


def _checked_samples(y: ArrayLike) -> np.ndarray:
    try:
        samples = np.asarray(y)
    except ValueError:
        raise ValueError("y must be a rectangular array, but its rows differ") from None
    if samples.dtype.kind != "c":
        raise TypeError(f"y must hold complex samples, not {samples.dtype}")
    if samples.ndim != 2 or not 1 <= samples.shape[1] <= MAX_ANTENNAS:
        turned = samples.ndim == 2 and len(samples) <= MAX_ANTENNAS < samples.shape[1]
        cure = (
            "; pass y.T" if turned else "; for one antenna, pass y[:, None]" * (samples.ndim == 1)
        )
        raise ValueError(
            f"y must have shape (samples, num_rx), with 1 to {MAX_ANTENNAS} antennas, "
            f"not {samples.shape}{cure}"
        )
    return samples


@with_keywords(receiver_options, also=own_detector_options)
def receive(
    scheme: Scheme,
    y: ArrayLike,
    *,
    waveform: str = DEFAULT_WAVEFORM,
    sample_rate: float | None = None,
    method: Any = DEFAULT_METHOD,
    **options: Any,
) -> Reception:
    """Find the bursts in received samples, and decode their packets.

    Args:
        scheme: As at the transmitter. OFDM needs only its `num_tx` and any codebook to match.
        y: Complex (samples, N), at any gain.
        waveform: "single_carrier", "ofdm" or "switched".
        sample_rate: In hertz. It adds `carrier_offset_hz` to the metadata.
        method: A detector's name, a function of your own, or "FILE.py:NAME".
        **options: Those below, and those of your own detector.

    Returns:
        The packets, the failures and their counts. They do not depend on `workers`.
    """
    samples = _checked_samples(y)
    packets: list[Packet] = []
    failures: list[Metadata] = []

    def keep(decoded: Decoded) -> None:
        if decoded.payload is None:
            failures.append(decoded.metadata)
        else:
            packets.append(Packet(decoded.payload, decoded.metadata))

    num_rx = samples.shape[1]
    receiver = Receiver(
        scheme, num_rx, keep, waveform=waveform, sample_rate=sample_rate, method=method, **options
    )
    step = max(_SAMPLES_A_PUSH // num_rx, 4096)
    for begin in range(0, len(samples), step):
        # What is too large becomes infinite, and is then counted as invalid.
        with np.errstate(over="ignore", invalid="ignore"):
            rows = np.ascontiguousarray(samples[begin : begin + step].T, np.complex64)
        receiver.push(list(rows), rows.shape[1])
    receiver.finish()
    return Reception(packets, failures, receiver.counts, receiver.findings())
