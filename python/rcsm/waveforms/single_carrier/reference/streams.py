"""The kernels that work on every sample."""

from collections.abc import Sequence

import numpy as np

from ...._arrays import Antennas, Floats, Positions, Samples
from ..pulse import matched_filters
from ..sync import SyncState


def copy_finite(sources: Sequence[Samples], target: Samples) -> int:
    """Fill `target`, with 0 for each sample that is NaN, infinite or huge. Returns how many."""
    values = np.array([source[: target.shape[1]] for source in sources])
    valid = (np.abs(values.real) <= 1e15) & (np.abs(values.imag) <= 1e15)
    target[:] = np.where(valid, values, 0)
    return int((~valid).sum())


def shape(rows: Antennas, symbols: Samples, num_rows: int, taps: Floats, step: int) -> np.ndarray:
    """symbols[t, k] on row rows[t, k], as `taps` from sample t · step on."""
    impulses = np.zeros((num_rows, len(symbols) * step), complex)
    np.add.at(impulses, (rows, step * np.arange(len(symbols))[:, None]), symbols)
    return np.array([np.convolve(row, taps)[: len(row)] for row in impulses])


def correlate(rows: np.ndarray, offsets: Positions, symbols: np.ndarray, lags: int) -> np.ndarray:
    """out[..., i] = Σ_k conj(symbols[k]) · rows[..., i + offsets[k]]."""
    return rows[..., np.arange(lags)[:, None] + offsets] @ symbols.conj()


def resample(
    sync: SyncState, times: np.ndarray, samples_per_symbol: int | None = None
) -> np.ndarray:
    """The matched filter's output (N or B, T) at samples delays + times · step.

    The kernel keeps one filter while the timing slides by 1/256 of a symbol, or with the slope
    of that filter by 1/16.
    """
    bank = matched_filters(samples_per_symbol or sync.samples_per_symbol)
    length, width = sync.samples.shape[1], bank.shape[1]
    mixed = sync.samples - sync.dc[:, None]
    mixed = mixed * np.exp(-2j * np.pi * sync.frequency * np.arange(length))
    whole, fraction = np.divmod(sync.delays[:, None] + sync.step * times, 1)
    index = whole.astype(int)[..., None] + np.arange(width) - (width // 2 - 1)
    windows = mixed[np.arange(len(mixed))[:, None, None], index % length] * (
        index == index % length
    )
    rows = np.sum(windows * bank[(fraction * (len(bank) - 1) + 0.5).astype(int)], axis=2)
    return rows if sync.beams is None else sync.beams @ rows


def _products(parts: list[np.ndarray], step: int, skip: int) -> np.ndarray:
    """Each symbol times the conjugate of the last, where each of `parts` (rows, n) counts for 1."""
    total = np.zeros(parts[0].shape[1] - step, complex)
    for rows in parts:
        energy = max(np.sum(np.abs(rows[:, skip:]) ** 2), 1e-28)
        total += np.sum(rows[:, step:] * rows[:, :-step].conj(), axis=0) * (len(total) / energy)
    return total / np.maximum(np.abs(total) / (2 * len(parts)), 1)


def _is_uneven(rows: np.ndarray) -> bool:
    energy = np.sum(np.abs(rows) ** 2, axis=1) + 1e-28
    likeness = np.abs(np.sum(rows[1:] * rows[:-1].conj(), axis=1)) ** 2 / energy[1:] / energy[:-1]
    return bool(energy.max() > 1.5 * energy.mean() or likeness.mean() > 0.04)


def _beams(rest: np.ndarray, symbols: int) -> list[np.ndarray]:
    """The directions that stand out, by the power method, and then all the rest."""
    beams: list[np.ndarray] = []
    floor = 1e-10 * np.sum(np.abs(rest) ** 2)
    for left in range(len(rest), max(len(rest) - 4, 1), -1):
        gains = np.ones(len(rest))
        for _ in range(3):
            beam = gains.conj() @ rest
            beam /= np.linalg.norm(beam) + 1e-30
            gains = rest @ beam.conj()
        chance = (1 + np.sqrt(left / symbols)) ** 2 * np.sum(np.abs(rest) ** 2) / left
        if np.sum(np.abs(gains) ** 2) <= max(1.25 * chance, floor):
            break
        beams.append(beam[None])
        rest = rest - np.outer(gains, beam)
    return [*beams, rest * (np.sum(np.abs(rest) ** 2) > floor)]


def search(
    samples: Samples,
    step: int,
    block: int,
    taps: Floats,
    signs: Floats,
    threshold: float,
) -> list[int]:
    """In each block, where the products of neighbouring symbols fit `signs` best, if well.

    Places count from the first block, which begins half the `taps` and a `step` into `samples`.
    The kernel saves itself the beams inside a burst whose header it could read without them.
    """
    half, offsets, found = len(taps) // 2, np.arange(len(signs)) * step, []
    over_antennas, over_beams, stands_out = [], [], []
    for start in range(half + step, samples.shape[1] - block - half + 1, block):
        centred = samples - samples[:, start : start + block].mean(axis=1, keepdims=True)
        rows = correlate(
            centred[:, start - step - half :], np.arange(len(taps)), taps, step + block
        )
        beams = _beams(rows, block // step)
        over_antennas.append(_products([*rows[:, None]], step, step))
        over_beams.append(_products(beams, step, 0))
        stands_out.append(len(beams) > 1 and _is_uneven(rows))

    def best(blocks: list[np.ndarray], signs: Floats = signs) -> tuple[float, int]:
        products = np.concatenate(blocks)
        fits = np.abs(correlate(products, offsets, signs, block)) ** 2
        place = int(fits.argmax())
        return fits[place] / (np.abs(products[place + offsets]) ** 2 @ signs**2 + 1e-28), place

    later = np.arange(len(signs)) >= len(signs) // 2
    for first in range(len(stands_out) - 2):
        measure, place = best(over_antennas[first : first + 3])
        if measure < 3 * threshold and stands_out[first + 1]:
            measure, place = max((measure, place), best(over_beams[first : first + 3]))
            for part in ~later, later:
                if measure <= threshold:
                    measure, place = best(over_beams[first : first + 3], signs * part)
                    measure *= 0.85
        if measure > threshold:
            found.append(first * block + place)
    return found
