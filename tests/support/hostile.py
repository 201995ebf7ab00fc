"""Hostile airs for any waveform, in plain NumPy. Rows are antennas, and rates count 1 MS/s.

Only public names are used, so that an earlier release can cross them too.
"""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gnuradio import rcsm

from . import ofdm_air as air
from .faults import late

SILENCE = 400  # on each side of a burst


def unchanged(rng, rows):
    return rows


class Air(NamedTuple):
    """Each step takes (rng, rows), in which a burst of mean power 1 lies between silences."""

    transmitter: Callable = unchanged
    room: Callable = unchanged  # after the fading
    receiver: Callable = unchanged  # after the noise
    constellation: str = "qpsk"
    code: str = "ldpc-1/2"
    snr_db: float = 20  # at one antenna
    sizes: tuple = (4, 4, 2, 4)  # N, L, K, M
    fading: Callable | None = None  # in place of the waveform's usual room


class Outcome(NamedTuple):
    lost: int
    vanished: int  # bursts that gave neither a packet nor a failure
    named: dict  # how many bursts name each fault
    seconds: float  # of this thread, for each burst


def direction(rng, rows):
    return np.exp(2j * np.pi * rng.random((len(rows), 1)))


def tone(rng, count):
    return np.exp(2j * np.pi * rng.uniform(-0.25, 0.25) * np.arange(count))


def narrow_noise(rng, count):
    """A twentieth of the sample rate wide."""
    inside = np.abs(np.fft.fftfreq(count) - rng.uniform(-0.2, 0.2)) < 0.025
    return np.fft.ifft(air.gaussian(rng, count) * inside) * count / np.sqrt(inside.sum())


def jammed(wave, decibels, sources=1):
    def room(rng, y):
        heard = sum(direction(rng, y) * wave(rng, y.shape[1]) for _ in range(sources))
        return y + 10 ** (decibels / 20) * heard

    return room


def on_each_chain(wave, decibels):
    return lambda rng, y: y + 10 ** (decibels / 20) * np.array([wave(rng, len(row)) for row in y])


def pulse(length, decibels, first=0.4, last=0.9, antennas=slice(None), directed=False):
    """Noise that begins between these shares of the burst."""

    def room(rng, y):
        at = SILENCE + int(rng.uniform(first, last) * (y.shape[1] - 2 * SILENCE))
        noise = air.gaussian(rng, len(y), length)
        noise = direction(rng, y) * noise[0] if directed else noise
        y[antennas, at : at + length] += 10 ** (decibels / 20) * noise[antennas]
        return y

    return room


def huge_sample(rng, y):
    y[rng.integers(len(y)), SILENCE - rng.integers(10, 300)] = 1e9
    return y


def iq(gain_db=0.0, degrees=0.0, delay=0.0):
    def mixer(rng, y):
        quadrature = (y * np.exp(1j * np.radians(degrees))).imag
        return y.real + 1j * 10 ** (gain_db / 20) * late(quadrature, delay).real

    return mixer


def droop(rng, y):
    """A four-stage CIC filter's."""
    return np.fft.ifft(np.fft.fft(y) * np.sinc(np.fft.fftfreq(y.shape[1])) ** 4)


def low_pass(rng, y):
    """An analogue one, of second order, which is 3 dB down at 0.3 of the sample rate."""
    s = 1j * np.fft.fftfreq(y.shape[1]) / 0.3
    return np.fft.ifft(np.fft.fft(y) / (s**2 + np.sqrt(2) * s + 1))


def underrun(rng, x):
    return np.insert(x, [x.shape[1] // 2] * 700, 0, axis=1)


def turned(cycles):
    return lambda rng, y: air.turn(y, cycles)


def cables(most_skew):
    return lambda rng, x, _: air.skewed(
        rng.permutation(x), rng.integers(most_skew + 1, size=len(x))
    )


def moving(hertz):
    return lambda rng, x, num_rx: air.moving(rng, x, hertz / 1e6, num_rx)


QAM16 = {"constellation": "16qam", "code": "ldpc-3/4", "snr_db": 18}
QAM64 = {"constellation": "64qam", "code": "ldpc-5/6", "snr_db": 26}
QAM256 = {"constellation": "256qam", "code": "ldpc-5/6", "snr_db": 33}
AIRS = {
    "nothing": Air(**QAM64),
    "carrier off by 5 %": Air(room=turned(0.05)),
    "clock off by 1,000 ppm": Air(room=lambda rng, y: air.resample(y, 1000)),
    "clock off by 3,000 ppm": Air(room=lambda rng, y: air.resample(y, 3000)),
    "two boards 1 kHz apart": Air(room=turned(np.c_[[0, 0, 1e-3, 1e-3]]), fading=moving(0)),
    "crossed cables, skew to 100": Air(fading=cables(100)),
    "Doppler of 30 Hz": Air(fading=moving(30)),
    "Doppler of 100 Hz": Air(fading=moving(100)),
    "Doppler of 200 Hz": Air(fading=moving(200)),
    "a tone, +10 dB": Air(room=jammed(tone, 10)),
    "noise from one direction, +10 dB": Air(room=jammed(air.gaussian, 10)),
    "noise from two directions, +10 dB": Air(room=jammed(air.gaussian, 10, 2)),
    "a tone on each chain, −6 dB": Air(room=on_each_chain(tone, -6), **QAM16),
    "narrow noise on each chain, −10 dB": Air(room=on_each_chain(narrow_noise, -10), **QAM16),
    "a click in the payload, +30 dB": Air(room=pulse(5, 30), **QAM16),
    "a click in the preamble, +30 dB": Air(room=pulse(5, 30, 0, 0.15), **QAM16),
    "a click on one chain, +40 dB": Air(room=pulse(5, 40, 0, 0.9, slice(1, 2)), **QAM16),
    "200 samples of noise, +5 dB": Air(room=pulse(200, 5), **QAM16),
    "600 from one direction, +10 dB": Air(room=pulse(600, 10, 0.5, 0.7, directed=True), **QAM16),
    "600 on one chain, +10 dB": Air(room=pulse(600, 10, 0.5, 0.7, slice(2, 3)), **QAM16),
    "one huge sample before the burst": Air(receiver=huge_sample),
    "CIC droop at both ends": Air(transmitter=droop, receiver=droop, **QAM64),
    "an analogue low-pass at both ends": Air(transmitter=low_pass, receiver=low_pass, **QAM64),
    "receiver's I and Q: 2 dB, 10°": Air(room=turned(0.003), receiver=iq(2, 10), **QAM256),
    "receiver's Q 0.3 samples late": Air(room=turned(0.003), receiver=iq(delay=0.3), **QAM256),
    "receiver's Q a sample late": Air(receiver=iq(delay=1), **QAM16, sizes=(2, 2, 1, 2)),
    "transmitter's I and Q: 1.5 dB, 8°": Air(transmitter=iq(1.5, 8), room=turned(0.003), **QAM256),
    "transmitter's Q 0.2 samples late": Air(transmitter=iq(delay=0.2), **QAM64),
    "an underrun of 700 samples": Air(transmitter=underrun, **QAM16),
}


def faded(rng, x, hostile, waveform):
    num_rx = hostile.sizes[0]
    if hostile.fading:
        y = hostile.fading(rng, x, num_rx)
    else:
        profile = "tgn-d" if waveform == "ofdm" else "flat"
        y = air.echo(x, *air.paths(rng, profile, 20e6, num_rx, len(x)))
    return y * np.sqrt((y.shape[1] - 2 * SILENCE) / np.sum(np.abs(y) ** 2) * len(y))


def send(hostile, waveform, count, seed=0, length=1000):
    """The scheme, the payloads, and what the receiver's radio gives of each burst."""
    rng = np.random.default_rng(seed)
    scheme = rcsm.Scheme(*hostile.sizes[1:], hostile.constellation)
    payloads = [rng.bytes(length) for _ in range(count)]
    sent = rcsm.transmit(scheme, payloads, waveform=waveform, code=hostile.code)
    parts = []
    for burst in np.split(sent, count):
        x = hostile.transmitter(rng, np.pad(burst.T, ((0, 0), (SILENCE, SILENCE))))
        y = hostile.room(rng, faded(rng, x, hostile, waveform))
        y = y + 10 ** (-hostile.snr_db / 20) * air.gaussian(rng, *y.shape)
        parts.append(hostile.receiver(rng, y))
    return scheme, payloads, parts


def hear(scheme, payloads, parts, waveform, **options):
    y, start = np.hstack(parts).T.astype(np.complex64), time.thread_time()
    heard = rcsm.receive(scheme, y, waveform=waveform, workers=1, **options)
    seconds = (time.thread_time() - start) / len(payloads)
    bursts = [*heard.failures, *(packet.metadata for packet in heard.packets)]
    named = Counter(name for burst in bursts for name in burst["findings"])
    named.update(list(heard.findings))
    lost = len(set(payloads) - {packet.payload for packet in heard.packets})
    return Outcome(lost, max(len(payloads) - len(bursts), 0), dict(named), seconds)


def cross(hostile, waveform, count, seed=0, **options):
    return hear(*send(hostile, waveform, count, seed), waveform, **options)


# Each leaves the header, and too little SNR for the payload.
WEAK = [
    Air(constellation="16qam", code="ldpc-3/4", snr_db=0),
    Air(constellation="64qam", code="ldpc-5/6", snr_db=7, sizes=(2, 2, 1, 2)),
    Air(constellation="16qam", code="ldpc-3/4", snr_db=5, sizes=(1, 1, 1, 1)),
    Air(constellation="256qam", code="ldpc-5/6", snr_db=12, sizes=(4, 8, 2, 2)),
    Air(constellation="64qam", code="none", snr_db=17, sizes=(2, 2, 2, 1)),
]


def weak_links(waveform, count, seed=0):
    """The packets lost of `count` over each weak link, and the faults that are named."""
    outcomes = [hear(*send(one, waveform, count, seed, 300), waveform) for one in WEAK]
    named = sum((Counter(one.named) for one in outcomes), Counter())
    return sum(one.lost for one in outcomes), dict(named)
