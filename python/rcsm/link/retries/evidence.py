"""Whether a burst can be decoded or meets more than noise, and whether a filter helps it."""

import math

import numpy as np

from ..._arrays import Samples
from ...packet.payload import data_bits
from ...waveforms.waveform import Estimate, Waveform

_LEAST_GAIN_DB = 1.0  # two estimates of one burst differ by a tenth of this
# The estimate counts its own error as noise, so the true channel may carry a little more.
_CAPACITY_MARGIN = 1.1


def carries_its_rate(estimate: Estimate) -> bool:
    """False if not even Gaussian symbols on every antenna could carry the payload."""
    layout, h = estimate.burst.layout, estimate.channel
    needed = data_bits(layout.length) / (layout.slots * layout.scheme.slot_length)
    # With so much SNR for each bit of a stream, it is not worth the look.
    if estimate.metadata["snr_db"] > 6 + 3 * needed / min(layout.scheme.num_active, h.shape[1]):
        return True
    gram = np.eye(h.shape[1]) + h.astype(complex) @ h.conj().transpose(0, 2, 1)
    return _CAPACITY_MARGIN * np.linalg.slogdet(gram)[1].mean() > needed * math.log(2)


def noise_powers(estimate: Estimate) -> np.ndarray:
    """What each antenna's known symbols leave unexplained, as power a sample."""
    return 10 ** (estimate.metadata["antenna_noise_db"] / 10)


def meets_more_than_noise(estimate: Estimate) -> bool:
    """False if the silence before the burst has as much power as the burst leaves unexplained."""
    silence = estimate.burst.silence
    if silence.shape[1] < 2:
        return True
    parts = silence.view(np.float32)
    sums = silence.sum(axis=1) / silence.shape[1]
    floors = np.einsum("nt,nt->n", parts, parts, dtype=float) / silence.shape[1] - np.abs(sums) ** 2
    excess = np.log((noise_powers(estimate) + 1e-60) / np.maximum(floors, 1e-60)).sum() / len(
        floors
    )
    # A floor that is too high is no silence, so it shows nothing either way.
    return bool(abs(excess) > 0.2 + 3 / math.sqrt(silence.size))


def is_white(silence: np.ndarray) -> bool:
    """Whether no antenna has a tone as strong as half its noise before the burst."""
    if silence.shape[1] < 32:
        return False
    spectra = np.abs(np.fft.fft(silence)[:, 1:]) ** 2
    return bool((spectra.max(axis=1) * spectra.shape[1] <= 16 * spectra.sum(axis=1)).all())


def estimate_anew(waveform: Waveform, first: Estimate, samples: Samples) -> Estimate | None:
    """The burst of `first`, found again in its filtered `samples`; None unless the SNR gains."""
    burst, search = first.burst, waveform.search(len(samples))
    start = burst.preamble.latest_start - burst.preamble.origin
    edges = (0, 0), (-search.oldest_needed, search.lookahead)
    opening = np.pad(samples[:, : start + search.lookahead], edges)
    found = search.scan(opening, samples.shape[1])
    again = next((one for one in found if one.header == burst.preamble.header), None)
    if again is None or again.swapped:
        return None
    burst = burst._replace(preamble=again, samples=samples[:, again.origin :])
    (second,) = waveform.estimate(burst.layout, [burst])
    if second.metadata["snr_db"] < first.metadata["snr_db"] + _LEAST_GAIN_DB:
        return None
    # It counted from the start of `samples`, and these may have been conjugated.
    second.metadata.pop("sample", None)
    if first.burst.preamble.swapped:
        second.metadata["carrier_offset"] = first.metadata["carrier_offset"]
    second.findings, second.ordinary = first.findings | second.findings, False
    return second


def error_share(estimate: Estimate) -> float:
    """What the known symbols leave unexplained, over the signal."""
    powers = 10 ** (estimate.metadata["antenna_power_db"] / 10)
    return float(noise_powers(estimate).sum() / (powers.sum() + 1e-60))


def removed_error_db(first: Estimate, second: Estimate) -> float:
    """How far below the signal the error lay that `second` no longer has."""
    return -10 * math.log10(max(error_share(first) - error_share(second), 0.1 * error_share(first)))
