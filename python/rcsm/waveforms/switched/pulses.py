"""Pulses that end with their slot, so that a switch can move between slots with no guard.

A slot of M symbols lasts M + 1 symbol periods. Its signal is the sum of M half-wave sines that
passes through the symbols at times 1 to M, and so through 0 at both ends. The pulses are
orthonormal: after the matched filter, y = H s + n holds for each slot, with white noise.
"""

import functools

import numpy as np

from ..._arrays import Doubles, Floats, Samples

MAX_SAMPLES_PER_SYMBOL = 16


def _sines(length: int, times: Doubles) -> Doubles:
    """(M, times): the half-wave sines of a slot, each of energy 1."""
    period = length + 1
    return np.sqrt(2 / period) * np.sin(np.pi / period * np.outer(np.arange(1, period), times))


@functools.lru_cache(maxsize=64)
def pulses(length: int, samples_per_symbol: int) -> Floats:
    """(M, samples of a slot), each of energy 1. Do not write to them."""
    # At midpoints their aliases cancel. With a sample on the edge, M = 8 is 17 % wider.
    times = (np.arange((length + 1) * samples_per_symbol) + 0.5) / samples_per_symbol
    shapes = _sines(length, np.arange(1.0, length + 1)) @ _sines(length, times)
    return (shapes / np.sqrt(samples_per_symbol)).astype(np.float32)


@functools.lru_cache(maxsize=64)
def largest_sample(length: int, samples_per_symbol: int) -> float:
    """The size of the largest sample that symbols of size 1 can give."""
    return float(np.abs(pulses(length, samples_per_symbol)).sum(axis=0).max())


@functools.lru_cache(maxsize=64)
def derivative(length: int) -> Floats:
    """D (M, M): a slot that is read δ symbols late gives about s + δ·D s."""
    orders = np.arange(1.0, length + 1)
    rows, columns = orders[:, None], orders
    odd = (rows + columns) % 2
    between_sines = 4 * odd * rows * columns / ((length + 1) * (rows**2 - columns**2) + 1 - odd)
    through = _sines(length, orders)
    return (through @ between_sines @ through).astype(np.float32)


@functools.lru_cache(maxsize=32)
def tables(length: int, samples_per_symbol: int) -> tuple[int, int, Samples, Samples]:
    """The pulses and their derivative, as the kernels take them."""
    matrices = pulses(length, samples_per_symbol), derivative(length)
    shapes, slopes = (np.ascontiguousarray(matrix.T, np.complex64) for matrix in matrices)
    if len(shapes) % 2 == 0:
        shapes.imag = shapes.real  # for a product that takes half the time
    return length, samples_per_symbol, shapes, slopes


@functools.lru_cache(maxsize=128)
def bandwidth(length: int, samples_per_symbol: int) -> float:
    """The band that holds 99 % of the power of random slots, in cycles a sample."""
    shapes = pulses(length, samples_per_symbol)
    size = 16 * shapes.shape[1]
    density = (np.abs(np.fft.rfft(shapes, size)) ** 2).sum(axis=0)
    within = np.cumsum(np.append(0, density[1:] + density[:-1]))
    return float(2 / size * np.interp(0.99 * within[-1], within, range(len(within))))
