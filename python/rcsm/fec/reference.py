"""Reference implementations of the decoders: their definitions, in floating point."""

import numpy as np

from .._arrays import Bits, Doubles
from .convolutional import TAIL_BITS
from .ldpc_matrices import COLUMNS, base_matrix


def viterbi(llrs: Doubles) -> Bits:
    """The likeliest data (frames, bits) of the convolutional code, from (frames, coded bits)."""
    registers = np.arange(128)  # bit d is the input of d steps ago
    signs = np.array([[(r & taps).bit_count() % 2 - 0.5 for r in range(128)] for taps in (109, 79)])
    metrics = np.where(np.arange(64) == 0, 0, np.full((len(llrs), 1), -np.inf))
    decisions = []
    for pair in llrs.reshape(len(llrs), -1, 2).swapaxes(0, 1):
        paths = metrics[:, registers >> 1] + pair @ signs
        decisions.append(paths[:, 64:] > paths[:, :64])
        metrics = np.maximum(paths[:, :64], paths[:, 64:])
    frames, states = np.arange(len(llrs)), np.zeros(len(llrs), int)
    bits = np.empty((len(llrs), len(decisions)), np.uint8)
    for step in reversed(range(len(decisions))):
        bits[:, step] = states & 1
        states = (64 * decisions[step][frames, states] + states) >> 1
    return bits[:, :-TAIL_BITS]


def bcjr(llrs: Doubles) -> Doubles:
    """The max-log extrinsic LLRs (coded bits,) of one frame of the convolutional code."""
    registers = np.arange(128)
    outputs = np.array([[(r & taps).bit_count() % 2 for r in range(128)] for taps in (109, 79)])
    branches = llrs.reshape(-1, 2) @ outputs
    forward = [np.where(np.arange(64) == 0, 0, -1e9)]
    for branch in branches:
        forward.append((forward[-1][registers >> 1] + branch).reshape(2, 64).max(axis=0))
    backward, found = forward[0], []
    for branch, before in zip(branches[::-1], forward[-2::-1], strict=True):
        onward = branch + backward[registers % 64]
        paths = before[registers >> 1] + onward
        found.append([paths[bit == 1].max() - paths[bit == 0].max() for bit in outputs])
        backward = onward.reshape(64, 2).max(axis=1)
    return np.ravel(found[::-1]) - llrs


def _combine(a: Doubles, b: Doubles) -> Doubles:
    """|LLR| of the sum of two bits, from theirs, with ln(1 + exp(−x)) ≈ max(0, 2.75 − x) / 4."""
    least = np.minimum(a, b)
    return least - np.clip(2.75 - np.abs(a - b), 0, 2 * least) / 4


def ldpc_beliefs(llrs: Doubles, rate: str, iterations: int) -> Doubles:
    """The LLRs (words, n) after layered decoding with the approximate-min* rule.

    A check tells its weakest bit the combination of the others, and the rest that of all its bits.
    """
    z = llrs.shape[1] // COLUMNS
    layers = [
        np.array([c * z + (np.arange(z) + shift) % z for c, shift in enumerate(row) if shift >= 0])
        for row in base_matrix(llrs.shape[1], rate)
    ]
    beliefs = -llrs.T
    messages = [np.zeros_like(beliefs[layer]) for layer in layers]
    for _ in range(iterations):
        for layer, message in zip(layers, messages, strict=True):
            heard = beliefs[layer] - message
            sizes, signs = np.abs(heard), np.where(heard < 0, -1, 1)
            weakest = others = np.full_like(sizes[0], 64)
            for size in sizes:
                others = _combine(others, np.maximum(size, weakest))
                weakest = np.minimum(size, weakest)
            told = np.where(sizes == weakest, others, _combine(weakest, others))
            message[:] = told * signs * signs.prod(axis=0)
            beliefs[layer] = heard + message
    return -beliefs.T
