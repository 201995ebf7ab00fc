"""The faults that the switched waveform's known symbols show."""

import math

import numpy as np

from ..findings import Findings
from .estimate import SwitchedEstimate, clock_offset
from .observations import Observations
from .preamble import SLOT_SYMBOLS
from .pulses import derivative
from .tracking import doppler_of

_LONGEST_ECHO = 4  # symbols, either way
_EDGE = 6  # symbols at each end of a slot, within which a mistimed switch still leaves a header
_FAINT_ECHOES = 0.05  # of the signal; a clock 6,000 ppm off smears a slot by less
_UNSURE_PPM = 2500  # with this and strong echoes, either may be what the other leaves
_LEAST_CHANGE = 0.1  # of a link's power, between visits; a mixer's image gives less

# Echoes of RMS spread σ symbols add (πσ)²/3 of the signal's power, while that is small.
_ECHO_POWER = math.pi**2 / 3


def diagnose(estimate: SwitchedEstimate, known: Findings, delivered: bool) -> Findings:
    """`known`, and one more fault if there is the evidence."""
    seen = estimate.observations
    if known.keys() - {"iq_swapped", "receive_unlocked"}:
        return known
    # Each antenna's echoes have a mean delay of their own, which may pass for a drift.
    cause = clock_offset(ppm := estimate.metadata["clock_offset_ppm"], seen.layout)
    if cause and _echoes(seen)[0] < _FAINT_ECHOES * _signal_power(seen):
        return known | cause
    if cause := _switch_timing(seen) or _interference(seen):
        return known | cause
    if delivered or abs(ppm) > _UNSURE_PPM:
        return known
    return known | (_delay_spread(seen) or _motion(seen))


def _echoes(seen: Observations) -> tuple[float, float, int]:
    """The power of an antenna's symbol that echoes explain and that they leave, and the taps."""
    shifts = range(-_LONGEST_ECHO, _LONGEST_ECHO + 1)
    taps = [seen.opening @ np.eye(SLOT_SYMBOLS, k=shift) for shift in shifts]
    basis = np.linalg.qr(np.stack([*taps, seen.opening @ derivative(SLOT_SYMBOLS).T], axis=2))[0]
    residuals, count = seen.preamble_residuals, basis.shape[2]
    explained = np.sum(np.abs(basis.conj().transpose(0, 2, 1) @ residuals) ** 2)
    symbols = residuals.size
    left = (np.sum(np.abs(residuals.astype(complex)) ** 2) - explained) / symbols
    left *= SLOT_SYMBOLS / (SLOT_SYMBOLS - count)
    return explained / symbols - left * (count - 1) / SLOT_SYMBOLS, left, count - 1


def _signal_power(seen: Observations) -> float:
    return float(np.mean(np.abs(seen.preamble_channels.astype(complex)) ** 2)) + 1e-60


def _delay_spread(seen: Observations) -> Findings:
    echoes, noise, taps = _echoes(seen)
    # Five standard errors, if the antennas' errors are all alike; and enough to cost 1.5 dB.
    chance = 5 * math.sqrt(taps / len(seen.opening)) / SLOT_SYMBOLS
    share, scheme = echoes / _signal_power(seen), seen.layout.scheme
    # A mode bears an error some way below 2⁻ᵇ of the signal, for b bits a symbol.
    borne = 0.05 * 2 ** -(scheme.bits_per_symbol * seen.layout.code.rate)
    if echoes < max(chance, 0.4) * noise or share < borne:
        return {}
    return {"delay_spread": seen.layout.step * math.sqrt(share / _ECHO_POWER)}


def _switch_timing(seen: Observations) -> Findings:
    """A switch that is late spoils the first symbols of every slot, and an early one the last."""
    errors = np.mean(np.abs(seen.preamble_residuals.astype(complex)) ** 2, axis=2)
    usual, power = np.median(errors), _signal_power(seen)
    late, early = errors[:, :_EDGE].mean(axis=0), errors[:, : -_EDGE - 1 : -1].mean(axis=0)
    sign, edge, other = (1, late, early) if late[0] > early[0] else (-1, early, late)
    if edge[0] < max(8 * usual, 4 * other[0], 0.03 * power):
        return {}
    # A symbol that leaves by the wrong antenna has an error of twice its power.
    symbols = 0.5 + np.sum(edge - usual) / (2 * power)
    return {"switch_timing": sign * seen.layout.step * float(symbols)}


def _motion(seen: Observations) -> Findings:
    changes, _ = seen.changes()
    # Most of the pilots must show it, since a pulse of noise may hit a few.
    if not seen.moves() or np.median(changes) < 5:
        return {}
    visits = seen.visits
    earlier, later = (side @ seen.whitener for side in (visits.earlier, visits.later))
    if np.mean(np.abs(later - earlier) ** 2) < _LEAST_CHANGE * np.mean(np.abs(earlier) ** 2):
        return {}
    turns = np.angle((earlier.conj() * later).sum(axis=(1, 2)))
    rest = np.abs(later * np.exp(-1j * turns)[:, None, None] - earlier) ** 2
    # An oscillator turns all the links alike, which takes more than one link to see.
    if earlier[0].size > 1 and np.mean(rest.mean(axis=(1, 2)) / visits.variances) < 1 + 0.05 * (
        changes.mean() - 1
    ):
        return {"phase_noise": math.degrees(np.sqrt(np.mean(turns**2) / 2))}
    return {"doppler": doppler_of(seen) / (2 * math.pi * seen.layout.step)}


def _interference(seen: Observations) -> Findings:
    """Noise from one direction, which echoes of the signal do not explain."""
    rows = seen.preamble_residuals.reshape(seen.opening.size, -1).astype(complex)
    antennas = rows.shape[1]
    if antennas < 2 or np.count_nonzero(seen.whitener) == antennas:
        return {}
    powers, directions = np.linalg.eigh(rows.conj().T @ rows / len(rows))
    echoes, left, _ = _echoes(seen)
    # The interferer is in the channels' estimates too, but for the other directions.
    signal = np.mean(np.abs(seen.preamble_channels @ directions[:, :-1]) ** 2) + 1e-60
    share = (powers[-1] - powers[:-1].mean()) / antennas / signal
    # A step in gain or phase leaves such noise too, but in one slot alone.
    by_slot = np.mean(np.abs(seen.preamble_residuals @ directions[:, -1]) ** 2, axis=1)
    steady = by_slot.min() > 0.4 * by_slot.mean()
    if powers[-1] < 4 * powers[:-1].mean() or echoes > 0.5 * left or share < 0.1 or not steady:
        return {}
    return {"interference": 10 * math.log10(share)}
