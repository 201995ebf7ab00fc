"""Cancelling the image that a transmitter makes when its I and Q differ in gain, phase or time.

That image crosses the channel with the signal, so no filter at the receiver can take it out.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Samples
from ...waveforms.waveform import Decide, Estimate, Evidence, Waveform
from .evidence import meets_more_than_noise

_PASSES = 3
_REACH = 3  # symbols to each side, on one carrier
_ORDERS = 4  # of a polynomial in frequency, on many
_LEAST_GAIN = 1.4  # of the error, beyond what so many terms would fit by chance
_CLEAR_GAIN = 2.0  # the same, from which the training alone shows an image
_MOST_TERMS = 2**22  # over all symbols; more of a burst would add nothing to the fit but time


def _images(x: Samples, subcarriers: np.ndarray) -> Samples:
    """(subcarriers, times, L, terms): what a filter on the conjugate of `x` could add up."""
    if len(subcarriers) == 1:
        padded = np.pad(x.conj(), ((0, 0), (_REACH, _REACH), (0, 0)))
        delayed = np.lib.stride_tricks.sliding_window_view(padded, 2 * _REACH + 1, axis=1)
        # With `x` itself, since the image was noise to the channel's estimate.
        return np.concatenate([delayed, x[..., None]], axis=3)
    opposite = np.isclose(subcarriers[:, None], -subcarriers)
    mirrored = x[opposite.argmax(axis=1)].conj() * opposite.any(axis=1)[:, None, None]
    powers = np.polynomial.legendre.legvander(subcarriers / subcarriers.max(), _ORDERS - 1)
    return mirrored[..., None] * powers[:, None, None].astype(np.float32)


def _fit(errors: Samples, h: Samples, images: Samples) -> Callable[[Samples], Samples]:
    """The map that takes `images` most nearly to `errors` (subcarriers, times, N)."""
    subcarriers, times, num_tx, terms = images.shape
    flat = images.reshape(subcarriers, times, -1)
    grams = flat.conj().transpose(0, 2, 1) @ flat
    if subcarriers == 1:  # any direction, since a flat estimate may have taken up part of an image
        gains = _solved(grams[0], flat[0].conj().T @ errors[0])
        return lambda others: others.reshape(1, -1, num_tx * terms) @ gains
    grams *= (h.conj().transpose(0, 2, 1) @ h).repeat(terms, axis=1).repeat(terms, axis=2)
    matched = np.einsum("stlj,stl->lj", images.conj(), errors @ h.conj())
    weights = _solved(grams.sum(axis=0), matched.ravel()).reshape(num_tx, terms)
    return lambda others: np.einsum("stlj,lj->stl", others, weights) @ h.transpose(0, 2, 1)


def _solved(gram: np.ndarray, matched: np.ndarray) -> Samples:
    ridge = (1e-5 * gram.diagonal().real.max() + 1e-30) * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, matched).astype(np.complex64)


def _power(values: Samples) -> float:
    return float(np.mean(np.abs(values) ** 2, dtype=float))


def without_transmit_image(waveform: Waveform, first: Estimate, decide: Decide) -> Estimate | None:
    """With the image of the detector's decisions subtracted, and again with better ones."""
    h, shape, subcarriers = first.channel, first.y.shape, waveform.subcarriers
    size = shape[0] * shape[1] * h.shape[2] * (2 * _REACH + 1)
    if len(first.h) != len(h) or size > _MOST_TERMS or not meets_more_than_noise(first):
        return None
    heard, cleaned = first.y.reshape(len(h), -1, shape[2]), first

    def decided() -> Evidence:
        x = decide(cleaned.y, cleaned.h).reshape(len(h), -1, h.shape[2])
        return Evidence(x, heard - x @ cleaned.channel.transpose(0, 2, 1))

    # Wrong decisions hide an image, so the first fit is to the training where that will do.
    sent, errors = waveform.evidence(first) or decided()
    images = _images(sent, subcarriers)
    image_of = _fit(errors, h, images)
    free_share = 1 - images[0, 0].size / (sent.shape[1] * len(h))
    before, after = _power(errors) * free_share, _power(errors - image_of(images))
    if before < _LEAST_GAIN * after:
        return None
    for number in range(_PASSES + 1):
        x, errors = decided()
        images = _images(x, subcarriers)
        image = (_fit(errors, h, images) if number else image_of)(images)
        cleaned = replace(first, y=(heard - image).reshape(shape))
        if number:
            cleaned = waveform.refine(cleaned, x.reshape(*shape[:2], -1)) or cleaned
    if len(subcarriers) == 1:  # what a better channel alone would explain is no image
        errors = errors - _fit(errors, h, x[..., None])(x[..., None])
        image = _fit(errors, h, images)(images)
    if _power(errors) < _LEAST_GAIN * (left := _power(errors - image)):
        return None  # the training met something that the payload did not
    if left >= 1 and before < _CLEAR_GAIN * after:
        return None  # unreliable decisions confirm any image that was subtracted before them
    scale = np.float32(min(left, 1) ** -0.5)
    image_db = 10 * math.log10(_power(heard) / _power(image))
    return replace(
        cleaned,
        y=cleaned.y * scale,
        h=cleaned.channel * scale,
        metadata=first.metadata | {"snr_db": first.metadata["snr_db"] + 20 * math.log10(scale)},
        findings=first.findings | {"transmit_iq_imbalance": image_db},
    )
