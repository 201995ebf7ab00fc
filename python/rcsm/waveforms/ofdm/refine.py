"""A second channel estimate, with the data as training, for a payload that only just failed."""

import dataclasses

import numpy as np

from ... import _kernels
from ..._arrays import Samples
from .estimate import OfdmEstimate


def refine(first: OfdmEstimate, x: Samples) -> OfdmEstimate | None:
    """`first` with a channel fitted to the training and to those slots of `x` that are not 0."""
    if first.h is not first.channel or first.whitened_by_subcarrier:
        return None
    layout, details = first.layout, first.details
    scheme, channel = layout.scheme, first.channel
    x = x.reshape(len(channel), -1, scheme.num_tx)
    errors = first.y.reshape(len(x), x.shape[1], -1) - x @ channel.transpose(0, 2, 1)

    # One Newton step of least squares, in the training's units: an antenna at the whole power.
    scales = np.sqrt(details.noise / scheme.num_active)[:, None, None]
    rounds = details.training.shape[1] * details.training.shape[2]
    fitted = details.fitted[:, 0, 0]
    slope = (errors.transpose(0, 2, 1) @ x.conj() * scales).transpose(1, 2, 0)
    slope += details.training.sum(axis=(1, 2)) - rounds * fitted
    vectors = x.reshape(-1, scheme.num_tx)
    gram = vectors.conj().T @ vectors / (len(x) * scheme.num_active)
    inverse = np.linalg.inv(gram + rounds * np.eye(scheme.num_tx))
    rough = (fitted + inverse @ slope).astype(np.complex64)
    noise = float(inverse.diagonal().real.mean())
    smoothed = _kernels.ofdm.smooth(layout.numerology.native, rough, noise).transpose(2, 0, 1)
    h = np.ascontiguousarray(smoothed / (scales * scheme.num_active))
    return dataclasses.replace(first, h=h, channel=h)
