"""The frequencies of a file's tones, and their order."""

from dataclasses import replace

import numpy as np

from .array import StoredArray
from .axes import OPTION, Axis, axes_text
from .names import scale_of
from .options import TONE_SPACING, named
from .wideband import MAX_DELAY


def _numbers(axis: Axis, listed: np.ndarray | None) -> np.ndarray:
    """Each tone's distance from the carrier, in tones."""
    kept = axis.kept()
    if listed is not None and (listed == listed.round()).all() and np.ptp(listed) < 8 * axis.size:
        return listed[kept] - (0 if listed.min() < 0 else (listed.min() + listed.max() + 1) // 2)
    if (np.diff(kept) < 0).any():  # a range such as [32:64+0:32] undoes the order of an FFT
        return np.where(kept >= kept[0], kept - axis.size, kept)
    return kept - axis.size // 2


def tone_frequencies(axis: Axis, spacing: float | None, listed: StoredArray | None) -> np.ndarray:
    """Hertz from the carrier of each kept tone, from the spacing, or else from the file's list."""
    values = listed.values().ravel().astype(float) if listed and listed.size == axis.size else None
    scale = scale_of(f"{listed.name} {listed.unit}", "tone") if listed else None
    if spacing:
        frequencies = _numbers(axis, None if scale else values) * spacing
    elif values is None:
        raise ValueError(f"the file does not list {axis.size} tones; give {named(TONE_SPACING)}")
    else:
        frequencies = values[axis.kept()] * (scale or 1)
        if values.min() >= 0:  # radio frequencies, whose middle is then the carrier
            frequencies -= (frequencies.min() + frequencies.max()) / 2
    step = np.median(np.diff(np.sort(frequencies))) if len(frequencies) > 1 else np.inf
    if step < 1 / MAX_DELAY:
        raise ValueError(
            f"the tones are {step:g} apart, and the least is {1 / MAX_DELAY:g} Hz; "
            f"give {named(TONE_SPACING)} in hertz, such as 312.5e3"
        )
    return frequencies


def refuse_fft_order(
    unused: np.ndarray, frequencies: np.ndarray, axis: Axis, layout: list[Axis]
) -> None:
    """Refuse tones whose `unused` ones show that they do not ascend."""
    middle = axis.size // 2
    # A band has its guard tones at the edges. At its middle it has at most three that are unused.
    ascending = not axis.keep and axis.size > 8 and (np.diff(frequencies) > 0).all()
    if ascending and unused[middle - 2 : middle + 3].all() and not unused[-1]:
        turned = replace(axis, keep=f"{middle}:{axis.size}+0:{middle}")
        text = axes_text([turned if each is axis else each for each in layout])
        raise ValueError(
            "the guard tones lie in the middle, so the tones are in the order of an FFT; "
            f"set {OPTION} to '{text}'"
        )
