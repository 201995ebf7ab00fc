"""Short equalisers for a radio's filters and its receive mixers, fitted on the preamble.

Once its header is read, all of a preamble is known, and the waveform can make its samples again.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...waveforms.waveform import Estimate, Waveform
from ..transmitter import on_antennas
from .evidence import error_share, estimate_anew, is_white, meets_more_than_noise, removed_error_db

_IQ_REACH, _FILTER_REACH = 4, 7  # taps to each side
_MOST_STREAMS = 4  # of a preamble; OFDM's is one stream on all the antennas
_MOST_ECHO = 64  # samples
_WORTH_A_TRY = 0.7  # of the error's share, after the fit
_LEAST_POWER = 0.55  # after it: a Q that is 3 dB too strong leaves 0.67
# A filter for a receive antenna can at best halve the echoes or the images of two links, since each
# has its own. Only with more gain than that is the receiver's radio named.
_CURED_DB = 4
_FLAT = 0.05  # of the signal: with more error left, the gain may have been luck in acquisition


def _delayed(rows: np.ndarray, before: int, after: int) -> np.ndarray:
    """(rows, samples, delays): each row from `before` samples early to `after` samples late."""
    padded = np.pad(rows, ((0, 0), (after, before)))
    return sliding_window_view(padded, before + after + 1, axis=1)[..., ::-1]


def _preambles(waveform: Waveform, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """The preamble as sent, (streams, n), on the carrier that it came on; and as heard, (N, n)."""
    burst, count = estimate.burst, waveform.preamble_samples
    layout, preamble = burst.layout, burst.preamble
    bits = np.zeros((layout.slots, layout.scheme.bits_per_slot), np.uint8)
    rows = [row[:count] for row in waveform.modulate(layout, preamble.header, bits, 1.0)]
    sent = on_antennas(rows, layout.scheme.num_tx).astype(complex)
    _, strengths, streams = np.linalg.svd(sent, full_matrices=False)
    streams = streams[strengths > 0.02 * strengths[0]]
    carrier = -preamble.carrier_offset if preamble.swapped else preamble.carrier_offset
    skews = np.nan_to_num(estimate.metadata["antenna_skew"]).round().astype(int)
    # A start is where the latest antenna has it, or before; echoes and filters add to a skew.
    starts = np.minimum(preamble.start + skews, preamble.latest_start) - preamble.origin + count
    padded = np.pad(burst.samples, ((0, 0), (count, count)))
    heard = np.array(
        [row[at : at + count] for row, at in zip(padded, starts, strict=True)], complex
    )
    return streams * np.exp(2j * np.pi * carrier * np.arange(count)), heard


def _products(columns: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Gram matrices of `columns` (N, n, taps), and of the part that `model` (n, any) fits."""
    columns, model = columns - columns.mean(axis=1, keepdims=True), model - model.mean(axis=0)
    gram = model.conj().T @ model
    gram += 1e-7 * gram.diagonal().real.max() * np.eye(len(gram))
    crossed = np.linalg.inv(np.linalg.cholesky(gram)) @ (model.conj().T @ columns)
    adjoints = (one.conj().transpose(0, 2, 1) @ one for one in (columns, crossed))
    whole, fitted = adjoints
    ridge = 1e-7 * np.trace(whole, axis1=1, axis2=2).real + 1e-60
    return whole + ridge[:, None, None] * np.eye(columns.shape[2]), fitted


def _filtered(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.array([np.convolve(*pair, "same") for pair in zip(rows, taps, strict=True)])


def with_balanced_iq(waveform: Waveform, first: Estimate, *_: object) -> Estimate | None:
    """With a filter on each antenna's Q, which mends its gain, its phase and its delay."""
    if not meets_more_than_noise(first):
        return None
    streams, heard = _preambles(waveform, first)
    count = heard.shape[1]
    echo = min(count // 32, _MOST_ECHO) if waveform.traits.bears_echoes else 0
    paths = _delayed(streams[:_MOST_STREAMS] if echo else streams, 4 + echo // 3, 4 + echo)
    columns = np.dstack([heard.real, _delayed(heard.imag, _IQ_REACH, _IQ_REACH)]).astype(complex)
    whole, fitted = _products(columns, paths.transpose(1, 0, 2).reshape(count, -1))
    # The least squares of I + taps * Q, as far as no channel explains that.
    errors = whole - fitted
    taps = -np.linalg.solve(errors[:, 1:, 1:], errors[:, 1:, :1])[..., 0]
    unchanged = 1j * (np.arange(-_IQ_REACH, _IQ_REACH + 1) == 0)

    def error_and_power(taps: np.ndarray) -> list[np.ndarray]:
        weights = np.insert(np.broadcast_to(taps, (len(heard), len(unchanged))), 0, 1, axis=1)
        return [np.einsum("ni,nij,nj->n", weights.conj(), m, weights).real for m in (errors, whole)]

    error, power = np.divide(error_and_power(taps), error_and_power(unchanged))
    # Noise alone falls a little too, and a filter that loses much power has notched an interferer.
    if not (helps := (error < _WORTH_A_TRY * power) & (power > _LEAST_POWER)).any():
        return None
    taps[~helps] = unchanged
    samples = first.burst.samples
    balanced = (samples.real + _filtered(samples.imag, taps)).astype(np.complex64)
    return _named("iq_imbalance", first, estimate_anew(waveform, first, balanced))


def _named(fault: str, first: Estimate, second: Estimate | None) -> Estimate | None:
    if second and second.metadata["snr_db"] > first.metadata["snr_db"] + _CURED_DB:
        second.findings[fault] = removed_error_db(first, second)
    return second


def equalised(waveform: Waveform, first: Estimate, *_: object) -> Estimate | None:
    """With the filter on each antenna that makes its channel most nearly flat."""
    if waveform.traits.bears_echoes or not meets_more_than_noise(first):
        return None
    streams, heard = _preambles(waveform, first)
    spacing = max(round(0.55 / waveform.bandwidth(first.burst.layout.mode)), 1)
    reach = spacing * _FILTER_REACH
    columns = _delayed(heard, reach, reach)[:, :-reach, ::spacing]
    whole, fitted = _products(columns, streams.T[:-reach])
    # The taps that leave the greatest share of their output to be fitted.
    whitening = np.linalg.inv(np.linalg.cholesky(whole))
    unwhitening = whitening.conj().transpose(0, 2, 1)
    shares, directions = np.linalg.eigh(whitening @ fitted @ unwhitening)
    best = unwhitening @ directions[..., -1:]
    if np.mean(1 / np.maximum(shares[:, -1], 1e-9) - 1) > _WORTH_A_TRY * error_share(first):
        return None
    taps = np.zeros((len(heard), 2 * reach + 1), complex)
    taps[:, ::spacing] = best[..., 0] * np.sqrt(whole[:, :1, 0].real)
    flattened = _filtered(first.burst.samples, taps).astype(np.complex64)
    second = estimate_anew(waveform, first, flattened)
    flat = second and len(streams) > 1 and error_share(second) < _FLAT
    # A notch for a narrow interferer is a filter too.
    return _named("filter", first, second) if flat and is_white(first.burst.silence) else second
