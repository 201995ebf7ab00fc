"""The root-raised-cosine pulse, and the filters made from it. Time is in symbols."""

import functools

import numpy as np

from ..._arrays import Doubles, Floats

ROLL_OFF = 0.35
OCCUPIED_BAND = 1.167  # holds 99 % of the power, in symbol rates
PULSE_SPAN = 12
MATCHED_SPAN = 16
MAX_SAMPLES_PER_SYMBOL = 16
_BANK_STEPS_PER_SYMBOL = 256


def root_raised_cosine(time: Doubles) -> Doubles:
    """The pulse of energy 1, in a form that has no 0/0."""
    quarter_turn, scaled = np.pi / 4, ROLL_OFF * time
    edges = np.sinc(scaled + 0.25) * np.cos(np.pi * time + quarter_turn)
    edges += np.sinc(scaled - 0.25) * np.cos(np.pi * time - quarter_turn)
    return (1 - ROLL_OFF) * np.sinc((1 - ROLL_OFF) * time) + ROLL_OFF * edges


def raised_cosine(time: Doubles) -> Doubles:
    """The pulse after its matched filter, likewise."""
    scaled = ROLL_OFF * time
    return np.sinc(time) * (np.sinc(scaled + 0.5) + np.sinc(scaled - 0.5)) * (np.pi / 4)


def pulse_taps(samples_per_symbol: int, span: int = PULSE_SPAN) -> Doubles:
    """`span` symbols of the pulse, both ends included."""
    half = span * samples_per_symbol // 2
    return root_raised_cosine(np.arange(-half, half + 1) / samples_per_symbol)


@functools.lru_cache(maxsize=16)
def transmit_taps(samples_per_symbol: int, largest_symbol: float, peak: float) -> Floats:
    """The pulse, scaled so that no series of symbols can give a sample above `peak`."""
    taps = pulse_taps(samples_per_symbol)
    phases = (taps[phase::samples_per_symbol] for phase in range(samples_per_symbol))
    worst = max(np.abs(phase).sum() for phase in phases)
    # The margin is for the rounding of a filter in single precision.
    return (taps * (peak * (1 - 1e-6) / (worst * largest_symbol))).astype(np.float32)


def matched_filters(samples_per_symbol: int) -> Floats:
    """The matched filter at each fraction of a sample, (steps + 1, width).

    Row p filters `width` samples for the instant p / steps after sample number width / 2 − 1.
    """
    steps = _BANK_STEPS_PER_SYMBOL // samples_per_symbol
    width = MATCHED_SPAN * samples_per_symbol
    offsets = np.arange(width) - (width // 2 - 1) - np.arange(steps + 1)[:, None] / steps
    time = offsets / samples_per_symbol
    taps = root_raised_cosine(time) * (np.abs(time) < (MATCHED_SPAN - 1) / 2)
    return (taps / samples_per_symbol).astype(np.float32)


# The slope of the pulse after its matched filter, at whole symbols from its peak.
_BEFORE, _AFTER = (raised_cosine(np.arange(-3, 4) + shift) for shift in (-1e-5, 1e-5))
PULSE_SLOPES = ((_AFTER - _BEFORE) / 2e-5).astype(np.float32)
