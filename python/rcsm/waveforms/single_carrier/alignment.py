"""Bringing into line the antennas, or a clock, that plain synchronisation leaves out."""

import itertools

import numpy as np

from ..._arrays import Doubles, Samples
from .channel_estimate import ChannelEstimate
from .layout import PREAMBLE_TIMES, SYNC_TIMES, SingleCarrierLayout
from .preamble import PreambleFit
from .pulse import PULSE_SLOPES
from .sequences import SYNC_WORDS, TRACKING_WORD, preamble_symbols
from .sync import LAGS, MAX_SKEW, Lags, SyncState, peak_of, strongest_tone

# The energy that known symbols explain, over the mean power. Chance gives exponentials of mean 1.
_FOUND = 18.0
_FREQUENCIES = 1024


def _lag_scores(lags: Lags, words: list, step: int, any_frequency: bool) -> Doubles:
    """How well the best of `words` fits each antenna at each lag, (N, lags)."""
    if any_frequency:
        products = np.zeros_like(lags.rows)
        products[:, :-step] = lags.rows[:, step:] * lags.rows[:, :-step].conj()
    scores, energies = [], {}
    for times, symbols in words:
        if times[0] not in energies:
            energy = lags.energy(times)
            # Where there is only a pulse's tail, anything would fit.
            energies[times[0]] = (energy + 0.1 * energy.max(axis=1)[:, None] + 1e-60) / len(times)
        power = energies[times[0]]
        if any_frequency:
            sums = lags.correlate(products, times[:-1], symbols[1:] * symbols[:-1].conj())
            scores.append((np.abs(sums) / power) ** 2 / len(times))
        else:
            scores.append(lags.match(times, symbols) / power)
    return np.max(scores, axis=0)


def find_delays(fit: PreambleFit, layout: SingleCarrierLayout, antennas: list[int]) -> Doubles:
    """The fit's delays, with those of `antennas` moved to where they hear any known symbols."""
    delays, others = fit.sync.delays.copy(), fit.sync.delays[fit.heard()]
    # Boards that are far apart in time each have their own range.
    far_apart = len(others) > 0 and np.ptp(others) > MAX_SKEW / 2
    places = [others.min(), others.max()] if far_apart else [delays[antennas[0]]]
    syncs = [fit.sync.only(antennas)._replace(delays=np.full(len(antennas), p)) for p in places]
    found = np.array([_best_delays(sync, layout) for sync in syncs])
    best, merits = np.take_along_axis(found, found[:, 1:].argmax(axis=0)[None], axis=0)[0]
    delays[antennas] = np.where(merits > -np.inf, best, delays[antennas])
    return delays


def _best_delays(sync: SyncState, layout: SingleCarrierLayout) -> Doubles:
    """Each antenna's likeliest delay within MAX_SKEW, and its merit or −∞: (2, N)."""
    groups, _, symbols = layout.pilots
    sync_words = [*zip(SYNC_TIMES.reshape(2, -1), SYNC_WORDS, strict=True)]
    pilots = [(times, chain) for times in groups for chain in symbols.T]
    data = layout.data_times[:1024]
    later = layout.tracking_times[layout.tracking_starts > data[0]][:8].ravel()
    lags = Lags(sync, max(data[-1], later[-1]))
    # Every group sends the same pilots, so they fit at several lags. At the right one, an antenna
    # that hears only middle antennas is busy in the data and silent in the tracking blocks.
    busy, silent = lags.energy(data) / len(data), lags.energy(later) / len(later)
    # Other things equal, the smaller skew is the likelier.
    activity = (busy - 4 * silent) / (busy + 1e-60) - 1e-3 * np.abs(LAGS)
    delays, merits = sync.delays.copy(), np.full(len(sync.delays), -np.inf)
    for any_frequency, words in itertools.product((False, True), (pilots, sync_words)):
        scores = _lag_scores(lags, words, sync.samples_per_symbol, any_frequency)
        tops = (scores >= np.roll(scores, 1, 1)) & (scores >= np.roll(scores, -1, 1))
        tops &= scores > np.maximum(_FOUND, 0.6 * scores.max(axis=1)[:, None])
        if words is pilots:
            tops &= busy > 1.5 * silent
        ranks = np.where(tops, activity if words is pilots else scores, -np.inf)
        for row in np.flatnonzero(tops.any(axis=1) & np.isinf(merits)):
            delays[row] += peak_of(scores[row], ranks[row].argmax()) - MAX_SKEW
            merits[row] = ranks[row].max()
        if np.isfinite(merits).all():
            break
    return np.array([delays, merits])


def timing_errors(
    measured: ChannelEstimate, layout: SingleCarrierLayout, antennas: list[int]
) -> Doubles:
    """The symbols by which each of `antennas` is sampled late in the pilots, if it plainly is."""
    _, columns, symbols = layout.training
    errors = np.zeros(len(antennas))
    for number, antenna in enumerate(antennas):
        model = (measured.channel[antenna].astype(complex)[columns] * symbols).sum(axis=1)
        slope = np.convolve(model, PULSE_SLOPES, "same")
        weight = np.vdot(slope, slope).real + 1e-60
        late = np.vdot(slope, measured.residual[antenna]).real / weight
        explained = np.vdot(model, model).real > measured.noise[antenna] * len(model) / 4
        if explained and late**2 > max(
            4.5 * measured.noise[antenna] / weight, 1e-4
        ):  # 3 standard errors
            errors[number] = np.clip(late, -0.4, 0.4)
    return errors


def _spectra(received: np.ndarray, symbols: np.ndarray) -> Doubles:
    """How well `symbols` (words, T) fit `received` (N, words, T) at each frequency."""
    spectra = np.abs(np.fft.fft(received * symbols.conj(), _FREQUENCIES)) ** 2
    power = np.mean(np.abs(received) ** 2, axis=(1, 2)) + 1e-60
    return spectra.sum(axis=1) / (power[:, None] * symbols.size)


def find_carriers(
    sync: SyncState, layout: SingleCarrierLayout, header: Samples
) -> tuple[Doubles, np.ndarray]:
    """Each antenna's carrier by the preamble or the pilots, or NaN; and if its I and Q swap."""
    received, known = sync.read(PREAMBLE_TIMES).astype(complex), preamble_symbols(header)
    straight, mirrored = _spectra(received, known), _spectra(received, known.conj())
    swapped = mirrored.max(axis=1) > np.maximum(2 * straight.max(axis=1), _FOUND)
    spectra = np.where(swapped[:, None], mirrored, straight)
    heard = spectra.max(axis=1) > _FOUND
    turns = np.where(heard, [strongest_tone(spectrum) for spectrum in spectra], np.nan)

    # A tracking block and the next from its antenna are far apart, and so tell the rest.
    unturn = np.exp(-2j * np.pi * np.nan_to_num(turns)[:, None, None] * layout.tracking_times)
    blocks = (sync.read(layout.tracking_times) * unturn) @ TRACKING_WORD
    steps = blocks[:, 2:] * blocks[:, :-2].conj()
    spans = layout.tracking_starts[2:] - layout.tracking_starts[:-2]
    halves = np.arange(len(spans)) % 2
    weights = np.stack([np.abs(blocks[:, half::2]).mean(axis=1) ** 2 for half in (0, 1)], 1)
    weights = weights[:, halves] * spans
    turns += (weights * np.angle(steps)).sum(axis=1) / (2 * np.pi * weights @ spans + 1e-60)

    times, _, pilots = layout.pilots
    for antenna in np.flatnonzero(~heard).tolist():
        groups = sync.only([antenna]).read(times)[0].astype(complex)
        loudest = groups[np.abs(groups).sum(axis=1).argmax()]
        spectrum = _spectra(loudest[None, None], pilots.T)[0] * pilots.shape[1]
        if spectrum.max() > _FOUND + pilots.shape[1]:
            turns[antenna] = strongest_tone(spectrum)
    frequencies = sync.frequency + turns / sync.step
    return np.where(swapped, -frequencies, frequencies), swapped


def on_one_carrier(sync: SyncState, frequencies: Doubles, swapped: np.ndarray) -> SyncState:
    """A sync state on a copy of the samples in which every antenna has the same carrier."""
    frequency = float(np.nanmedian(frequencies))
    samples = sync.samples - sync.samples.mean(axis=1, keepdims=True)
    np.conjugate(samples, out=samples, where=swapped[:, None])
    offsets = np.nan_to_num(frequencies - frequency)[:, None]
    # A phasor for each 128 samples times one for each sample within them is far quicker.
    coarse = np.exp(-2j * np.pi * offsets * np.arange(0, samples.shape[1], 128)).astype("c8")
    fine = np.exp(-2j * np.pi * offsets * np.arange(128)).astype("c8")
    samples *= (coarse[..., None] * fine[:, None]).reshape(len(samples), -1)[:, : samples.shape[1]]
    return sync._replace(samples=samples, dc=np.zeros_like(sync.dc), frequency=frequency)


def at_clock(sync: SyncState, drift: float) -> SyncState:
    """The sync state for a clock that is `drift` fast, with the preamble's middle unmoved."""
    step = sync.samples_per_symbol * (1 + drift)
    return sync._replace(step=step, delays=sync.delays - (step - sync.step) * PREAMBLE_TIMES.mean())
