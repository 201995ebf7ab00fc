"""The switched waveform's kernels in plain NumPy: their definitions, and their tests' oracles."""

from typing import NamedTuple

import numpy as np

from . import preamble
from .layout import FILTER_REACH, SwitchedLayout
from .observations import whitener
from .pulses import derivative, pulses

CLOCK_DEVIATION = 3e-3  # of the prior on the clock offset
FREQUENCY_PAIRS = 64
LEAST_INFORMATION, SKEWED, SMEARING = 100, 12, 4e-4  # as in estimate.cc


class Sync(NamedTuple):
    """Sample n of the burst is at delays[a] + n · (1 + clock) of antenna a."""

    frequency: float  # cycles a sample
    delays: np.ndarray
    clock: float = 0.0


def read(rows: np.ndarray, sync: Sync, step: int, starts: np.ndarray, length: int) -> np.ndarray:
    """The matched filter's output (slots, length, N) for the slots at `starts`."""
    reach = FILTER_REACH
    sent = starts[:, None] * step + np.arange((length + 1) * step)
    places = sync.delays + sent[..., None] * (1 + sync.clock)
    taken = np.floor(places)[..., None].astype(int) + np.arange(1 - reach, reach + 1)
    distance = taken - places[..., None]
    taps = np.sinc(distance) * np.cos(np.pi * distance / (2 * reach)) ** 2
    inside = (taken >= 0) & (taken < rows.shape[1])
    values = rows[np.arange(len(rows))[:, None], taken * inside] * inside
    mixed = values * np.exp(-2j * np.pi * sync.frequency * taken)
    return pulses(length, step) @ (taps * mixed).sum(axis=-1)


class _Slot(NamedTuple):
    """A known slot x (T, streams) with orthogonal columns, fitted on its own to y (T, N)."""

    x: np.ndarray
    y: np.ndarray

    @property
    def channel(self) -> np.ndarray:
        return self.x.conj().T @ self.y / len(self.x)

    @property
    def residual(self) -> np.ndarray:
        return self.y - self.x @ self.channel

    def step(self, change: np.ndarray) -> np.ndarray:
        """(2, N): Gauss-Newton's slope and curvature for a parameter that adds `change` to x."""
        moved = _Slot(self.x, change).residual @ self.channel
        return np.array([(moved.conj() * self.y).real.sum(0), (np.abs(moved) ** 2).sum(0)])

    def lateness(self) -> np.ndarray:
        return self.step(derivative(len(self.x)) @ self.x)


def _refine_on_preamble(
    rows: np.ndarray, sync: Sync, step: int, known: np.ndarray, floor: float
) -> tuple[Sync, np.ndarray, float]:
    """A better frequency and delays, a whitener, and the frequency's variance in radians²."""
    count, length = known.shape
    y = read(rows, sync, step, np.arange(count) * preamble.SLOT_PERIOD, length)
    slots = [_Slot(x[:, None], heard) for x, heard in zip(known, y, strict=True)]
    residuals, freedom = np.concatenate([slot.residual for slot in slots]), count * (length - 1)
    white = whitener(residuals, freedom, floor)
    ramp = 1j * np.arange(length)[:, None]
    slope, curvature = np.sum([_Slot(x, y @ white).step(ramp * x) for x, y in slots], axis=(0, 2))
    frequency = sync.frequency + slope / curvature / (2 * np.pi * step)

    late, weights = np.sum([slot.lateness() for slot in slots], axis=0)
    delays = sync.delays - step * np.clip(late / (weights + 1e-30), -0.5, 0.5)
    weights *= 2 / ((np.abs(residuals) ** 2).sum(0) / freedom + floor)
    common = delays @ weights / weights.sum()
    if weights.max() < LEAST_INFORMATION:
        delays = sync.delays
    elif (((delays - common) / step) ** 2 * weights).max() > SKEWED:
        delays[weights < LEAST_INFORMATION] = delays[weights.argmax()]
    else:
        delays[:] = common
    return Sync(frequency, delays, sync.clock), white, 0.5 / curvature


def _track_timing(
    rows: np.ndarray, sync: Sync, step: int, white: np.ndarray, slots: list[tuple[int, np.ndarray]]
) -> tuple[Sync, list[np.ndarray]]:
    """Recursive least squares for a line through the known slots' timing; and their channels."""
    information = np.diag([1 / 0.25**2, 1 / CLOCK_DEVIATION**2])
    line, channels, now = np.zeros(2), [], sync
    pivot = preamble.SLOTS * preamble.SLOT_PERIOD / 2
    for start, x in slots:
        slot = _Slot(x, read(rows, now, step, np.array([start]), len(x))[0] @ white)
        channels.append(slot.channel)
        slope, curvature = 2 * slot.lateness().sum(axis=1)
        at = np.array([1, start + (len(x) + 1) / 2 - pivot])
        information += curvature * np.outer(at, at)
        line -= np.linalg.solve(information, slope * at)
        delays = sync.delays + step * (line[0] - line[1] * pivot)
        now = Sync(sync.frequency, delays, sync.clock + line[1])
    return now, channels


def _residual_frequency(products: np.ndarray, lags: np.ndarray, variance: float) -> float:
    """In radians a symbol, from products of two visits to the same antennas, `lags` apart."""
    first = slice(FREQUENCY_PAIRS)
    spacing = 0.5 / lags[first].max()
    reach = min(int(5 * np.sqrt(variance + 1e-7) / spacing), 2000)
    grid = spacing * np.arange(-reach, reach + 1)
    fits = (np.exp(-1j * np.outer(grid, lags[first])) @ products[first]).real
    turn = grid[(fits - grid**2 / (2 * (variance + 1e-7))).argmax()]
    for _ in range(2):
        slope = (products * np.exp(-1j * turn * lags)).imag @ lags - turn / (variance + 1e-7)
        turn += slope / (np.abs(products) @ lags**2 + 1 / (variance + 1e-7))
    return float(turn)


def _visits(layout: SwitchedLayout, channels: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each known slot's channel times that of the last visit to its group, and the lag."""
    first, symbols = layout.preamble_slots, layout.training_symbols
    lengths = np.where(np.arange(len(channels)) < first, preamble.SLOT_SYMBOLS, symbols)
    centres = np.concatenate([layout.preamble_starts, layout.training_starts]) + lengths / 2
    products, lags = [], []
    for later in range(layout.groups, len(channels)):
        earlier = later - layout.groups
        pair = [channels[earlier], channels[later]]
        if later < first and layout.scheme.num_active > 1:
            continue  # two different sums of the antennas
        if earlier < first <= later:
            pair[1] = layout.preamble_weights[earlier] @ pair[1]
        spread = layout.scheme.num_active if earlier < first else 1
        weight = 2 / (1 / lengths[earlier] + spread / lengths[later])
        products.append(weight * np.vdot(*pair))
        lags.append(centres[later] - centres[earlier])
    return np.array(products), np.array(lags)


class Estimate(NamedTuple):
    """y (slots, M, N) and h (N, L) for noise of power 1; the known symbols' y, not whitened."""

    y: np.ndarray
    h: np.ndarray
    known: np.ndarray
    sync: Sync


def estimate(rows: np.ndarray, sync: Sync, layout: SwitchedLayout, header: bytes) -> Estimate:
    """The slots and the channel of the burst in `rows` (N, samples)."""
    scheme, first, step = layout.scheme, layout.preamble_slots, layout.step
    rows = rows - rows.mean(axis=1, keepdims=True)
    floor = 1e-7 * np.mean(np.abs(rows) ** 2) + 1e-30
    opening = preamble.preamble_symbols(header, first)
    slots = [*zip(layout.preamble_starts, opening[..., None], strict=True)]
    slots += [(start, layout.training) for start in layout.training_starts]
    for _round in range(2):
        for _ in range(2):
            sync, white, variance = _refine_on_preamble(rows, sync, step, opening, floor)
        sync, channels = _track_timing(rows, sync, step, white, slots)
        if abs(sync.clock) <= SMEARING:
            break
    turn = _residual_frequency(*_visits(layout, channels), variance)
    sync = sync._replace(frequency=sync.frequency + turn / (2 * np.pi * step))

    def tone(starts: np.ndarray, length: int) -> np.ndarray:
        """What is left of the DC, as the matched filter gives it."""
        times = starts[:, None] + np.arange(1, length + 1)
        return np.exp(-2j * np.pi * sync.frequency * step * (1 + sync.clock) * times)[..., None]

    heard, sent = [], []
    for number, (start, x) in enumerate(slots):
        heard.append(read(rows, sync, step, np.array([start]), len(x))[0])
        sent.append(np.zeros((len(x), scheme.num_tx + 1), complex))
        weights = layout.preamble_weights[number] if number < first else 1
        sent[-1][:, layout.known_antennas[number]] = x * weights
        sent[-1][:, -1:] = tone(np.array([start]), len(x))[0]
    known, x = np.concatenate(heard), np.concatenate(sent)
    inverse = np.linalg.inv(x.conj().T @ x)
    fit = inverse @ x.conj().T @ known
    white = whitener(known - x @ fit, len(x) - len(fit), floor)
    y = read(rows, sync, step, layout.data_starts, scheme.slot_length)
    y -= tone(layout.data_starts, scheme.slot_length) * fit[-1]
    known -= x[:, -1:] * fit[-1]
    h, variances = (fit[:-1] @ white).T, inverse.diagonal().real[:-1]
    powers = np.maximum((np.abs(h) ** 2 - variances).mean(axis=1, keepdims=True), 0)
    scale = (1 + scheme.num_active * variances.mean()) ** -0.5
    return Estimate(scale * y @ white, scale * h * powers / (powers + variances), known, sync)
