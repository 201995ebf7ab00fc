"""The kernels that synchronise on a burst's preamble."""

import numpy as np

from ...._arrays import Samples
from ....packet.header import crc_holds
from ..header import decode_header, encode_header
from ..layout import PREAMBLE_TIMES, SYNC_SYMBOLS, SYNC_TIMES
from ..preamble import PreambleFit
from ..pulse import PULSE_SLOPES
from ..sequences import SYNC_WORDS, preamble_symbols
from ..sync import MAX_SKEW, SyncState, peak_of, strongest_tone
from .fit import Fitted, fit, remove_impairments
from .streams import correlate, resample


def carrier(sync: SyncState, times: np.ndarray) -> np.ndarray:
    """The phasors that took the sync state's carrier away at `times`."""
    return np.exp(-2j * np.pi * sync.frequency * sync.step * times)


def _normalised(rows: np.ndarray) -> np.ndarray:
    return rows * np.sqrt(rows.shape[1] / (np.sum(np.abs(rows) ** 2, axis=1)[:, None] + 1e-28))


def _acquire(sync: SyncState) -> SyncState | None:
    """The sync state with the DC, the sync words' frequency and each antenna's delay; or None."""
    step, first = sync.samples_per_symbol, int(sync.delays[0])
    dc = sync.samples[:, first : first + (SYNC_TIMES[-1] + 1) * step].mean(axis=1)
    received = _normalised(resample(sync._replace(dc=dc, frequency=0), SYNC_TIMES))
    rows, count = received.shape
    stripped = received.reshape(rows, 2, -1) * SYNC_WORDS
    spectra = np.sum(np.abs(np.fft.fft(stripped, 4 * SYNC_SYMBOLS)) ** 2, axis=1) / SYNC_SYMBOLS
    spectrum, covariance = spectra.sum(axis=0), received @ received.conj().T / count
    likeness = max(1, np.sum(np.abs(covariance) ** 2) / rows - rows / count)
    if spectrum.max() < 2 * rows + 7 * np.sqrt(2 * rows * likeness) + 24 * likeness:
        return None
    sync = sync._replace(dc=dc, frequency=strongest_tone(spectrum) / sync.step)
    if sync.beams is not None or spectra[:, spectrum.argmax()].min() >= 0.4 * count:
        return sync

    instants = np.arange(-MAX_SKEW, SYNC_TIMES[-1] * step + MAX_SKEW + 1)
    received = _normalised(resample(sync._replace(step=1), instants, step))
    words = zip(SYNC_TIMES.reshape(2, -1) * step, SYNC_WORDS, strict=True)
    fits = np.sum([np.abs(correlate(received, *word, 2 * MAX_SKEW + 1)) ** 2 for word in words], 0)
    together = fits.sum(axis=0)
    differ = fits.max(axis=1) > fits[:, together.argmax()] + 16 * SYNC_SYMBOLS
    lags = [peak_of(row) for row in np.where(differ[:, None], fits, together)]
    return sync._replace(delays=sync.delays - MAX_SKEW + lags)


def _refine(sync: SyncState, symbols: np.ndarray) -> tuple[PreambleFit, Fitted]:
    """Gauss–Newton steps on frequency and delays; the fit there, and how sure they are."""
    length, known = symbols.shape[1], symbols.ravel()
    halves, within = np.divmod(np.arange(2 * length), length)
    times = PREAMBLE_TIMES[:, :length].ravel()
    changes = np.convolve(known, PULSE_SLOPES, "same"), 1j * known * (within - (length - 1) / 2)
    for _ in range(4):
        fitted = fit(
            resample(sync, times), carrier(sync, times), np.eye(2)[:, halves] * known, False
        )
        derivatives = np.array([fitted.channel[:, halves] * change for change in changes])
        sums = np.sum(derivatives.conj() * fitted.residual, axis=2).real * 2 / fitted.noise
        weights = np.sum(np.abs(derivatives) ** 2, axis=2) * 2 / fitted.noise + 1
        (common, turn), own = sums.sum(axis=1) / weights.sum(axis=1), sums[0] / weights[0]
        late = np.where((own - common) ** 2 * weights[0] > 9, own, common)
        late = np.clip(late if sync.beams is None else common, -0.4, 0.4)
        frequency = sync.frequency + turn / (2 * np.pi * sync.step)
        sync = sync._replace(delays=sync.delays - late * sync.step, frequency=frequency)
        timing_error, turn_error = weights.sum(axis=1) ** -0.5
        if np.abs(late).max() < max(0.03, 3 * timing_error) and abs(turn) < max(2e-3, turn_error):
            break
    delays = sync.delays[:, None] if sync.beams is None else sync.delays[0]
    centres = delays / sync.step + PREAMBLE_TIMES[:, :length].mean(axis=1)
    channel = fitted.channel * np.exp(-1j * turn * centres)
    sureness = 1 / (timing_error**2 + (common / 10) ** 2), turn_error**2
    return PreambleFit(sync, channel, fitted.noise, *sureness), fitted


def read_header(sync: SyncState, acquire: bool) -> PreambleFit | None:
    """Fit the sync words and decode the header; if its CRC holds, fit the whole preamble."""
    acquired = _acquire(sync) if acquire else sync
    if acquired is None:
        return None
    found, fitted = _refine(acquired, SYNC_WORDS)
    times = PREAMBLE_TIMES[:, SYNC_SYMBOLS:].ravel()
    received = remove_impairments(resample(found.sync, times), carrier(found.sync, times), fitted)
    weights = -np.sqrt(8) * found.channel.conj() / found.noise[:, None]
    llrs = np.einsum("ah,aht->t", weights, received.reshape(len(weights), 2, -1))
    levers = PREAMBLE_TIMES[0, SYNC_SYMBOLS:] - (SYNC_SYMBOLS - 1) / 2
    turn = np.exp(2j * np.sqrt(found.frequency_variance) * levers)
    for number, trial in enumerate((llrs, llrs.conj(), llrs * turn, llrs / turn)):
        if crc_holds(packed := decode_header(trial.astype(np.complex64).view(np.float32))):
            header, swapped = encode_header(packed), number == 1
            found = refine(found.sync, header.conj() if swapped else header)
            return found._replace(packed=packed, swapped=swapped)
    return found


def refine(sync: SyncState, header: Samples) -> PreambleFit:
    """The fit of the whole preamble. An antenna that does not hear it gets the usual delay."""
    found = _refine(sync, preamble_symbols(header))[0]
    if sync.beams is not None:
        return found
    heard, delays = found.heard(), found.sync.delays
    strongest = delays[found.strengths().sum(axis=1).argmax()]
    usual = strongest if heard.any() else np.sort(delays)[len(delays) // 2]
    return found._replace(sync=found.sync._replace(delays=np.where(heard, delays, usual)))
