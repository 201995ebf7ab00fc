"""Faults that smear symbols in time: transmit skew, echoes and an amplifier's distortion."""

import math

import numpy as np

from ...._arrays import Positions
from ..layout import SYNC_TIMES
from ..pulse import pulse_taps, raised_cosine
from ..sequences import SYNC_WORDS
from ..sync import LAGS, MAX_SKEW, Lags, SyncState, peak_of
from .words import Fault, Word, Words

_REACH = 12  # symbols either way: a guard
_PILOT_REACH = 4
_DELAYS = np.linspace(-2, 2, 129)  # symbols
_PULSES = raised_cosine(np.arange(-_REACH, _REACH + 1)[:, None] - _DELAYS)
_PULSES /= np.linalg.norm(_PULSES, axis=0)
# Of two links with echoes of their own, the best common response leaves a quarter or more.
_OWN_SHARE = 0.05
_LONGEST_SKEW = 4096  # samples that are looked through
_FOUND = 20.0  # the energy that a word explains, over the mean power; chance gives about 1


def lateness(sync: SyncState, times: Positions, symbols: np.ndarray) -> float:
    """By how many samples the words `symbols` at `times`, both (words, T), are late; else 0."""
    lags = Lags(sync, int(times.max()), np.arange(min(sync.samples.shape[1], _LONGEST_SKEW)))
    power = lags.powers.real.mean(axis=1, dtype=float)[:, None] + 1e-60
    scores = np.sum(
        [lags.match(*word) / power for word in zip(times, symbols, strict=True)], (0, 1)
    )
    return float(scores.argmax()) if scores.max() > _FOUND + 5 * len(times) * len(power) else 0.0


def far_transmit_skew(words: Words) -> dict[str, float]:
    """Transmit antennas that arrive over a symbol apart, and equally so on all receive antennas."""
    step = words.sync.samples_per_symbol
    lags = Lags(words.sync, int(words.all[-1].times[-1]))
    power = np.mean(np.abs(lags.rows) ** 2, axis=1, dtype=float)[:, None] + 1e-60
    rows = [(word.times, symbols) for word in words.all for symbols in word.symbols]
    scores = np.array([lags.match(*row) / power for row in rows])
    first = int(scores[:2].max(axis=2).sum(axis=1).argmax())
    # Each receive antenna counts its lags from where it has the stronger half.
    anchors = np.flatnonzero(scores[first].max(axis=1) > _FOUND)
    shifts = MAX_SKEW - scores[first].argmax(axis=1)
    pooled = sum(np.roll(scores[:, a], shifts[a], axis=1) for a in anchors) + np.zeros_like(
        scores[:, 0]
    )
    # Every group sends the same pilots, so each is found in the places of the others too.
    starts = np.array([times[0] for times, _ in rows]) * step
    for number, row in enumerate(pooled):
        others = starts[2:] - starts[number] if number >= 2 else starts[:0]
        own = np.abs(LAGS - others[others != 0, None]).min(axis=0, initial=MAX_SKEW) > 2 * step
        best = int(np.where(own, row, 0).argmax())
        if row[best] > max(_FOUND + 2 * len(anchors), 4 * row[MAX_SKEW]):
            skew = abs(peak_of(row, best) - peak_of(pooled[first]))
            # Echoes give each link several peaks.
            distance = np.abs(LAGS - LAGS[best]) / step
            if skew > step and row[best] > 3 * row[(distance > 1.5) & (distance < 8)].max():
                return {"transmit_skew": skew}
    if pooled[1 - first, MAX_SKEW] < _FOUND + 2 * len(anchors):
        other = slice(1 - first, 2 - first)
        skew = lateness(words.sync, SYNC_TIMES.reshape(2, -1)[other], SYNC_WORDS[other])
        if skew > MAX_SKEW:
            return {"transmit_skew": skew}
    return {}


def receive_skew(words: Words) -> np.ndarray:
    """Samples by which each receive antenna is late, going by one transmit antenna alone."""
    half = max(words.halves, key=lambda word: np.sum(np.abs(word.received) ** 2))
    lags = Lags(words.sync, int(half.times[-1]))
    scores = lags.match(half.times, half.symbols[0])
    heard = scores.max(axis=1) > _FOUND * lags.powers.real.mean(axis=1)
    delays = words.sync.delays + [peak_of(row) for row in scores]
    return np.where(heard, delays - delays[heard].min(initial=np.inf), 0.0)


def _shifted(word: Word, reach: int) -> np.ndarray:
    """The word's symbols at each delay of up to `reach`, (K, delays, T)."""
    padded = np.pad(word.symbols, ((0, 0), (reach, reach)))
    return np.lib.stride_tricks.sliding_window_view(padded, len(word.times), axis=1)[:, ::-1]


def _distortion(words: Words, echo_noise: float) -> Fault | None:
    """Whether the cube of the waveform explains the preamble better than any echoes do."""
    plain = cubic = signal = 0.0
    pulse = pulse_taps(4)
    for word in words.halves:
        impulses = np.zeros(4 * len(word.times), complex)
        impulses[::4] = word.symbols[0]
        sent = np.convolve(impulses, pulse, "same")
        cube = np.convolve(sent * np.abs(sent) ** 2, pulse, "same")[::4]
        linear = word.regress(word.symbols[:, None])
        plain += linear.noise.sum()
        signal += np.sum(np.abs(linear.values) ** 2)
        cubic += word.regress(np.array([[word.symbols[0], cube]])).noise.sum()
    if cubic > min(0.7 * plain, echo_noise):
        return None
    error = (plain - cubic) / signal
    return Fault("distortion", -10 * math.log10(error), 4 * error)  # the payload has higher peaks


def timing_fault(words: Words) -> Fault | None:
    """What each link's impulse response shows, at one tap a symbol."""
    taps: list[np.ndarray] = []
    variances: list[np.ndarray] = []
    echo_noise = 0.0
    for word in words.all:
        is_half = len(taps) < 2
        fitting = (len(word.times) // (2 * len(word.symbols)) - 1) // 2
        reach = _REACH if is_half else min(_PILOT_REACH, fitting)
        fit = word.regress(_shifted(word, reach))
        echo_noise += is_half * fit.noise.sum()
        for kept, values in (taps, fit.values), (variances, fit.variances):
            kept.append(np.zeros((*values.shape[:2], 2 * _REACH + 1), values.dtype))
            kept[-1][..., _REACH - reach : _REACH + reach + 1] = values
    if distortion := _distortion(words, echo_noise):
        return distortion
    responses, noise = np.concatenate(taps, axis=1), np.concatenate(variances, axis=1)
    powers = np.abs(responses) ** 2 - noise
    fits = (np.abs(responses @ _PULSES) ** 2).swapaxes(
        1, 2
    ) @ words.transmit_antennas  # (N, delays, L)
    echoes = powers.sum() - fits.sum(axis=2).max(axis=1).sum()
    if echoes < 5 * math.sqrt(np.sum(noise**2)):
        return None
    step, error = words.sync.samples_per_symbol, echoes / powers.sum()
    delays, explained = _transmit_delays(fits)
    if powers.sum() - explained < 0.25 * echoes + 2 * math.sqrt(np.sum(noise**2)):
        return Fault("transmit_skew", float(np.ptp(delays)) * step, error)
    # A radio's filter is common to the links of a receive antenna, and echoes are not.
    own = np.linalg.svd(responses[:, :2], compute_uv=False)[:, 1] ** 2 - noise[:, :2].mean(1).sum(1)
    halves = powers[:, :2].sum() - (np.abs(responses[:, :2] @ _PULSES) ** 2).sum(1).max(1).sum()
    if words.layout.scheme.num_tx > 1 and own.sum() < _OWN_SHARE * halves:
        return Fault("filter", -10 * math.log10(error), error)
    profile = np.where(powers > 4 * noise, powers, 0)[:, :2].sum(axis=(0, 1))
    lags = np.arange(-_REACH, _REACH + 1)
    moment = profile @ lags**2 / profile.sum() - (profile @ lags / profile.sum()) ** 2
    # Echoes much shorter than a symbol leave 1.8 times their squared spread in the other taps.
    spread = math.sqrt(error / 1.8 if error < 0.15 else max(moment, 0.15 / 1.8))
    return Fault("delay_spread", spread * step, error)


def _transmit_delays(fits: np.ndarray) -> tuple[np.ndarray, float]:
    """The best delay of each strong transmit antenna, given one for each receive antenna too.

    Also the energy that they explain. `fits` has each link's at each delay, (N, delays, L).
    """
    count, middle = len(_DELAYS), len(_DELAYS) // 2
    padded = np.pad(fits, ((0, 0), (middle, middle), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, count, axis=1)
    receive = fits[:, :, fits.max(axis=1).sum(axis=0).argmax()].argmax(axis=1)
    for _ in range(3):
        by_transmitter = windows[np.arange(len(fits)), receive].sum(axis=0)
        transmit = by_transmitter.argmax(axis=1)
        by_receiver = windows[:, transmit, np.arange(fits.shape[2])].sum(axis=1)
        receive = by_receiver.argmax(axis=1)
    strong = by_transmitter.max(axis=1) > 0.03 * by_transmitter.max()
    return _DELAYS[transmit[strong]], float(by_receiver.max(axis=1).sum())
