"""Random tables of matrices, and slots of any scheme over Rayleigh fading, in NumPy alone."""

import numpy as np
from gnuradio import rcsm


def gaussian(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def random_scheme(bits, slot_length, num_tx):
    return rcsm.MatrixScheme(gaussian(np.random.default_rng(bits), 2**bits, slot_length, num_tx))


def sent_over(scheme, h, noise_var, seed=0):
    """The bits, y and h of one slot over each matrix of `h`."""
    rng = np.random.default_rng([seed, 1])
    bits = rng.integers(0, 2, (len(h), scheme.bits_per_slot), np.uint8)
    y = rcsm.modulate(scheme, bits) @ h.swapaxes(1, 2)
    y = y + gaussian(rng, *y.shape) * noise_var**0.5
    return bits, y.astype(np.complex64), h.astype(np.complex64)


def sent_over_rayleigh(scheme, num_rx, noise_var, slots, seed=0):
    h = gaussian(np.random.default_rng(seed), slots, num_rx, scheme.num_tx) / num_rx**0.5
    return sent_over(scheme, h, noise_var, seed)


def bit_errors(scheme, bits, y, h, noise_var, method="joint_ml"):
    """The wrong bits of each slot."""
    return (rcsm.demodulate(scheme, y, h, noise_var, method, soft=False).bits != bits).sum(axis=1)
