"""What an M2SDR's gateware makes of its 64-bit words, from their layout: IA, QA, IB and QB."""

import numpy as np


def unpack(data):
    """The samples (count, 2) as whole numbers, and the pins and their enables (count, 2 edges)."""
    frames = np.frombuffer(data, "<u8")

    def bits(lowest, count):
        return (frames >> np.uint64(lowest) & np.uint64(2**count - 1)).astype(int)

    def part(lowest):
        return bits(lowest, 11) - 2048 * bits(lowest + 11, 1)

    samples = np.transpose([part(0) + 1j * part(16), part(32) + 1j * part(48)])
    pins, enables = (np.transpose([bits(first, 4), bits(first + 32, 4)]) for first in (12, 28))
    return samples, pins, enables


def at_antennas(data, num_tx, chains, filter_delay):
    """(samples, L) behind an ideal switch, which the RF reaches `filter_delay` after the pins."""
    samples, pins, enables = unpack(data)
    width = max((num_tx - 1).bit_length(), 1)
    assert (pins[:, 0] == pins[:, 1]).all()
    assert (enables == 2 ** (width * chains) - 1).all()
    assert not samples[:, chains:].any()
    radiated, y = (
        np.roll(samples, filter_delay, axis=0) / 2047,
        np.zeros((len(pins), num_tx), complex),
    )
    for chain in range(chains):
        y[np.arange(len(y)), pins[:, 0] >> width * chain & 2**width - 1] += radiated[:, chain]
    return y
