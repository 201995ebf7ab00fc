"""Links on the switched waveform, in plain NumPy. Arrays are (antennas, samples), at 1 MS/s."""

import numpy as np
from gnuradio import rcsm
from scipy import fft
from scipy.signal import welch

from . import faults
from .impairments import complex_noise


def spectrum(rows, size):
    """Frequencies in cycles a sample, rising, and the density summed over the antennas."""
    _, density = welch(rows, nperseg=size, return_onesided=False, detrend=False)
    return fft.fftshift(fft.fftfreq(size)), fft.fftshift(density.sum(axis=0, dtype=float))


def occupied_bandwidth(rows, share=0.99):
    frequencies, density = spectrum(rows, 1024)
    below = np.cumsum(density) / density.sum()
    return float(np.ptp(np.interp([(1 - share) / 2, (1 + share) / 2], below, frequencies)))


def mask_margin_db(rows):
    """How far the spectrum stays under 802.11a's mask, whose own 99 % bandwidth is 16.6 MHz."""
    frequencies, density = spectrum(rows, 256)
    megahertz = abs(frequencies) / occupied_bandwidth(rows) * 16.6
    mask = np.interp(megahertz, [9, 11, 20, 30], [0, -20, -28, -40])
    return float((mask - 10 * np.log10(density / density.max()))[megahertz >= 11].min())


def late(rows, samples):
    """Each row later by its number of `samples`, with 200 more at its end."""
    length = rows.shape[1] + 200
    size = fft.next_fast_len(length + 100)
    turns = np.exp(-2j * np.pi * fft.fftfreq(size) * np.reshape(samples, (-1, 1)))
    return fft.ifft(fft.fft(rows, size) * turns.astype(np.complex64))[:, :length]


class Link(faults.Link):
    """By default 16 antennas on one chain, with slots of 8 symbols of 16-QAM at rate 1/2."""

    def __init__(self, scheme=None, waveform="switched", **settings):
        super().__init__(scheme or rcsm.Scheme(16, 1, 8, "16qam"), waveform=waveform, **settings)
        self.waveform, self.channels = waveform, self.channels.astype(np.complex64)
        own = "num_rx", "count", "length", "seed", "h"
        self.options = {name: one for name, one in settings.items() if name not in own}
        self.options["waveform"] = waveform

    def offset(self, received):
        """Later by a fraction of a sample, and higher by up to 1 % of the sample rate."""
        return faults.shifted(late(received, self.rng.random()), self.rng.uniform(-1e4, 1e4))

    def noisy(self, received, snr_db=20, noise_power=None):
        power = self.energy / 10 ** (snr_db / 10) if noise_power is None else noise_power
        received = np.pad(received, ((0, 0), (300, 300)))
        return received + np.sqrt(power) * complex_noise(self.rng, received.shape)

    def receive(self, received, **options):
        return super().receive(received, waveform=self.waveform, **options)


def through_switch(link, sample_rate=1e6, **settings):
    """`link.sent`, as a switch with these settings would give it, without its latency."""
    chains = rcsm.transmit_chains(link.scheme, link.payloads, **link.options)
    switch = rcsm.channel.AntennaSwitch(link.scheme, sample_rate, **settings)
    rows = np.vstack([switch.apply(*chains), switch.flush()])[switch.latency :]
    return np.ascontiguousarray(rows[: link.sent.shape[1]].T)


def in_room(link, sample_rate, **settings):
    """Each burst through a new draw of a multipath channel, without its latency."""
    seed = int(link.rng.integers(2**32))
    room = rcsm.MultipathChannel(link.num_rx, len(link.sent), sample_rate, seed=seed, **settings)
    pieces = []
    for burst in np.split(link.sent.T, len(link.payloads)):
        room.redraw()
        pieces.append(np.vstack([room.apply(burst), room.flush()])[room.latency :][: len(burst)])
    return np.vstack(pieces).T
