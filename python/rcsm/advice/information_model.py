"""A fitted model of the information in a packet's soft bits, cheap enough for every packet.

A kernel sums up the channels in eighteen statistics, and a small neural network maps those to the
information in a bit. scripts/fit-information-model fits it to simulations of `demodulate`.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Antennas, Floats, Samples
from .._kernels.theory import SetSamples
from ..modem.codebook import sets_at
from ..modem.scheme import Scheme
from ._fitted_weights import WEIGHTS
from .reference import network_inputs

# The kernel's statistics, as `reference.channel_statistics` defines them.
_JOINT, _LINEAR, _ALONE, _RIVAL, _NEAREST, _OPPOSED, _TURNED, _SWAP, _MIRROR = range(9)
_SPREAD, _STATISTICS = 9, 18

# The power of the load by which the odds follow it, beyond the range that the network has seen.
LOAD_POWER = 2
_WEIGHTS = np.array([*map(float, WEIGHTS.split()), LOAD_POWER], np.float32)


def _sampled_sets(scheme: Scheme, most: int) -> Antennas:
    """All sets, or `most` at steps of the golden section, which favour no antenna."""
    size = scheme.codebook_size
    stride = int(size * 0.381966) | 1
    return sets_at(scheme, np.array([n * stride % size for n in range(min(most, size))], np.uint64))


def _antennas_used(scheme: Scheme) -> int:
    if scheme.codebook is not None:
        return max(active[-1] for active in scheme.codebook) + 1
    return min(scheme.num_tx, scheme.codebook_size + scheme.num_active - 1)


def _input_terms(scheme: Scheme) -> list[tuple[int, float, float]]:
    """Each of the network's inputs as (statistic, factor, offset). The first is the load."""
    length, streams = scheme.slot_length, scheme.num_active
    per_bit = length * streams / scheme.bits_per_slot
    indexed = float(scheme.index_bits > 0)
    distances = _NEAREST, _OPPOSED, _TURNED, _SWAP
    constants = (
        1 / scheme.bits_per_symbol,
        float(scheme.bits_per_symbol == 1),
        1 / streams,
        scheme.index_bits / scheme.bits_per_slot,
        indexed / length,
        math.log2(1 + scheme.index_bits),
        1.0,
    )
    return [
        (_JOINT, per_bit, 1e-6),
        *((s, per_bit, 0) for s in (_LINEAR, _ALONE)),
        *((_SPREAD + s, per_bit, 0) for s in (_JOINT, _LINEAR, _ALONE)),
        *((s, indexed * per_bit, 0) for s in (_RIVAL, _SPREAD + _RIVAL)),
        *((s, indexed, indexed * math.log2(length)) for s in distances),
        (_MIRROR, per_bit, 0),
        (_SPREAD + _MIRROR, per_bit, 0),
        *((_SPREAD + s, indexed, 0) for s in distances),
        *((_JOINT, 0, constant) for constant in constants),
    ]


class InformationModel:
    """Predicts for `schemes`, each with a total power of 1 on the first of the channel's antennas.

    Large codebooks are judged by `most_sets` of their sets. Threads may share a model.
    """

    def __init__(self, schemes: Sequence[Scheme], most_sets: int) -> None:
        self._samples = SetSamples()
        groups: dict[object, int] = {}
        starts = []
        for scheme in schemes:
            key = scheme.num_tx, scheme.num_active, scheme.codebook
            if key not in groups:
                groups[key] = _STATISTICS * len(groups)
                sets = _sampled_sets(scheme, max(most_sets, scheme.num_tx // scheme.num_active))
                self._samples.add(sets, _antennas_used(scheme), 1 / scheme.num_active)
            starts.append([groups[key]])
        self._terms = np.array([_input_terms(scheme) for scheme in schemes], np.float32)
        self._terms[..., 0] += starts

    def inputs(self, h: Samples, powers: Floats) -> Floats:
        """The network's inputs, (powers, schemes, inputs), for fitting it."""
        return network_inputs(self._samples.statistics(h, powers), self._terms)

    def log_odds(self, h: Samples, powers: Floats) -> Floats:
        """ln(I / (1 − I)), (powers, schemes), for the mean information I in a bit.

        `h` is a packet's channels, (channels, N, L), and `powers` are total powers over the noise.
        """
        return self.log_odds_of_each([h], powers[None])[0]

    def log_odds_of_each(self, packets: list[Samples], powers: Floats) -> Floats:
        """The same for several packets' `h`, each with its row of `powers`."""
        return self._samples.log_odds(packets, powers, self._terms, _WEIGHTS)
