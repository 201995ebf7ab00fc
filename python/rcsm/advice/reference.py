"""Reference implementations of the kernels of the information model."""

import numpy as np

from .._arrays import Antennas, Doubles, Floats, Samples


def channel_statistics(h: Samples, sets: Antennas) -> Doubles:
    """The means, then the standard deviations, of nine quantities over channels and sets.

    `h` is (channels, N, L), for noise of power 1. With A = I + HᴴH, and S one of `sets`:

    joint: log₂ det A[S, S] / K, what a stream carries with successive cancellation.
    linear: −log₂ of the diagonal of A[S, S]⁻¹, what it carries after LMMSE.
    alone: log₂ of the diagonal of A[S, S], what it would carry with no other stream.
    rival: log₂ r for each silent antenna, r being its Schur complement given S. It says how well
        that antenna can be told from the active ones.
    nearest: log₂(harmonic mean of r − 0.9), which follows the closest rivals down to low SNR.
    opposed: log₂(0.1 + the least |h_a − q·h_s|² over silent s) for each active a, with q = −1.
        That maps QAM onto itself, so taking s for a spoils a's symbols unnoticed.
    turned: the same for q = ±j, which spoils fewer of their bits.
    swap: the least over the active antennas and q = ±1, ±j: what spoils the index.
    mirror: the same with an active antenna in the place of s.

    A quantity is 0 where the antennas that it needs do not exist.
    """
    a = np.eye(h.shape[2]) + h.conj().swapaxes(1, 2) @ h
    found = zip(*(_quantities(a, active) for active in sets), strict=True)
    quantities = [np.array(values) for values in found]
    return np.array([*map(np.mean, quantities), *map(np.std, quantities)])


def _quantities(a: np.ndarray, active: Antennas) -> list[Doubles | float]:
    silent = np.setdiff1d(np.arange(a.shape[1]), active)
    own, cross = a[:, active[:, None], active], a[:, active[:, None], silent]
    inverse, energy = np.linalg.inv(own), np.einsum("cii->ci", a).real
    r = energy[:, silent] - np.einsum("cij,cik,ckj->cj", cross.conj(), inverse, cross).real
    both = energy[:, active, None] + energy[:, None] - 2
    distances = both - 2 * np.maximum(abs(a.real), abs(a.imag))[:, active]
    opposed, turned = both + 2 * a.real[:, active], both - 2 * abs(a.imag)[:, active]
    distances[:, np.arange(len(active)), active] = np.inf
    some = len(silent) > 0
    return [
        np.log2(np.linalg.det(own).real) / len(active),
        -np.log2(np.einsum("cii->ci", inverse).real),
        np.log2(energy[:, active]),
        np.log2(r) if some else 0,
        np.log2(1 / (1 / r).mean(axis=1) - 0.9) if some else 0,
        np.log2(0.1 + opposed[..., silent].min(axis=2)) if some else 0,
        np.log2(0.1 + turned[..., silent].min(axis=2)) if some else 0,
        np.log2(0.1 + distances[..., silent].min(axis=(1, 2))) if some else 0,
        np.log2(0.1 + distances[..., active].min(axis=(1, 2))) if len(active) > 1 else 0,
    ]


def network_inputs(statistics: Floats, terms: Floats) -> Floats:
    """(powers, schemes, inputs), from statistics (powers, …) and (place, factor, offset) terms."""
    chosen = statistics.reshape(len(statistics), -1)[:, terms[..., 0].astype(int)]
    return terms[..., 1] * chosen + terms[..., 2]


def network(inputs: Doubles, layers: list[Doubles], load_power: float) -> Doubles:
    """The log odds for each row of `inputs`. A hidden unit gives x / √(1 + x²) of its sum."""
    hidden = inputs
    for weights in layers[:-1]:
        hidden = hidden @ weights / np.hypot(1, hidden @ weights)
    return hidden @ layers[-1] + load_power * np.log(inputs[..., 0])


def cheapest(modes: Doubles, odds: Doubles) -> int:
    """The flat place in `modes`, (codes, schemes, 3), of the least airtime a packet delivered."""
    centres, widths, airtimes = np.moveaxis(modes, -1, 0)
    shortfall = (centres - odds) / widths
    return int(np.where(shortfall < 20, airtimes * (1 + np.exp(shortfall)), np.inf).argmin())
