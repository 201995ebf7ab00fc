"""The OFDM kernels for whitening, the header, timing, phase and DC, each against its reference."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm._kernels import ofdm as native
from gnuradio.rcsm.packet.header import Mode
from gnuradio.rcsm.waveforms.ofdm.layout import OfdmLayout
from gnuradio.rcsm.waveforms.ofdm.numerology import numerology
from gnuradio.rcsm.waveforms.ofdm.reference import sync as reference
from numpy.testing import assert_allclose, assert_array_equal
from support import ofdm_air as air

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]
SCHEME, START, CARRIER = rcsm.Scheme(3, 2, 2), 60, 0.013


def fields(state):
    antennas, whitener, header = native.sync_fields(state)
    sync = reference.Sync(*map(np.array, zip(*antennas, strict=True)))
    return sync, whitener, header


class Heard:
    """A burst on three antennas, and a sync state that is a little off, as acquisition gives."""

    def __init__(self, size=64, length=100, noise=0.01, jammer=0, lags=(0, 0, 0), ppm=0, dc=0):
        rng = np.random.default_rng(5)
        self.sizes = numerology(size, "1/4")
        self.layout = OfdmLayout(Mode(SCHEME, "ldpc-1/2"), length, self.sizes)
        x = rcsm.transmit(SCHEME, [rng.bytes(length)], waveform="ofdm", fft_size=size).T
        y = air.echo(np.pad(x, ((0, 0), (START, 100))), *air.paths(rng, "tgn-d", 20e6, 3, 3))
        y = air.turn(air.resample(air.skewed(y, lags), ppm), CARRIER) + dc
        y += jammer * air.gaussian(rng, 3, 1) * air.gaussian(rng, y.shape[1])
        self.y = (y + noise * air.gaussian(rng, *y.shape)).astype(np.complex64)
        frequency, gains = CARRIER + 0.02 / size, 1 / self.y.std(axis=1)
        antennas = [(START - 2, frequency, dc, gain) for gain in gains]
        self.acquired = reference.Sync(*map(np.array, zip(*antennas, strict=True)))
        self.state = native.read_header(self.sizes.native, self.y, antennas)

    def estimated(self):
        """The kernel's drift and delay profile, and its refined sync state."""
        bursts = [(self.y, 0, self.state)]
        evidence = native.estimate(self.sizes.native, self.layout.native, bursts)[0][-1]
        drift, profile, state = native.timing_and_sync(evidence)
        return drift, profile, fields(state)[0]


@pytest.mark.parametrize("size", 2 ** np.arange(6, 14))
def test_fft(size):
    rows = air.gaussian(np.random.default_rng(0), 3, size)
    assert_allclose(native.fft(rows, False), np.fft.fft(rows), atol=1e-6 * size**0.5)
    assert_allclose(native.fft(rows, True), size * np.fft.ifft(rows), atol=1e-6 * size**0.5)


@pytest.mark.parametrize(("antennas", "count"), [(1, 9), (2, 3), (4, 37), (9, 200)])
@pytest.mark.parametrize("jammer", [0, 0.3, 0.5, 5])
@pytest.mark.parametrize("always", [False, True])
def test_whitening(antennas, count, jammer, always):
    rng = np.random.default_rng(1)
    noise = air.gaussian(rng, antennas, count)
    noise += jammer * air.gaussian(rng, antennas, 1) * air.gaussian(rng, count)
    noise *= np.arange(1, antennas + 1)[:, None]
    expected = reference.whitening_matrix(noise, 1e-3, always)
    assert_allclose(native.whitening_matrix(noise, 1e-3, always), expected, atol=1e-4)


@pytest.mark.parametrize(
    "changes", [{}, {"noise": 0.17}, {"jammer": 0.5, "dc": 0.3}, {"size": 256, "noise": 0.1}]
)
def test_header(changes):
    heard = Heard(**changes)
    sync, whitener, header = fields(heard.state)
    expected, offset, expected_whitener = reference.read_header(
        heard.sizes, heard.y, heard.acquired
    )
    assert header == expected
    assert_allclose(sync.frequencies, heard.acquired.frequencies + offset, atol=1e-8)
    assert_allclose(whitener, expected_whitener, atol=1e-3 * np.abs(whitener).max())
    assert_allclose(sync.frequencies, CARRIER, atol=5e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"ppm": 200, "length": 700},
        {"ppm": -150, "length": 400, "noise": 0.05},
        {"lags": (0, 13, 2)},
        {"jammer": 0.3, "lags": (4, 4, 4)},
        {"size": 256, "ppm": 50, "lags": (0, 0, 45), "length": 1500},
    ],
)
def test_timing(changes):
    heard = Heard(**changes)
    sync, whitener, _ = fields(heard.state)
    sync = sync._replace(dc=reference.measure_dc(heard.y, sync.gains))
    starts, drift, profile = reference.measure_timing(heard.layout, heard.y, sync, whitener)
    found_drift, found_profile, found = heard.estimated()
    assert_array_equal(found.starts, starts)
    assert_allclose(found_profile, profile, atol=1e-3 * profile.max())
    # The reference finds a lag to 0.001 samples.
    assert found_drift == pytest.approx(drift, abs=2e-3 / heard.layout.signal_samples)
    assert 1e6 * found_drift == pytest.approx(changes.get("ppm", 0), abs=20)


@pytest.mark.parametrize(("count", "size"), [(9, 4), (50, 16), (130, 12)])
@pytest.mark.parametrize("step", [0, 0.002, 0.02])
def test_phase(count, size, step):
    rng = np.random.default_rng(2)
    phases = np.cumsum(rng.normal(0.03, step, count))
    channel = 4 * air.gaussian(rng, size)
    pilots = channel * np.exp(2j * np.pi * phases)[:, None]
    pilots += air.gaussian(rng, count, size) * np.r_[5, np.ones(size - 1)]
    found, variance = native.track_phase(pilots.astype(np.complex64))
    expected, expected_variance = reference.track_phase(pilots)
    assert_allclose(found, expected, atol=1e-5)
    assert variance == pytest.approx(expected_variance, rel=1e-3, abs=1e-12)
    # Unsmoothed, the steps would be off by √2 deviations.
    deviation = 1 / (2 * np.pi * 2**0.5 * np.linalg.norm(channel[1:]))
    assert np.std(np.diff(found - phases)) < 2 * deviation


@pytest.mark.parametrize("dc", [0, 0.2 - 0.1j])
def test_dc_in_noise_is_the_mean_or_nothing(dc):
    heard = Heard(noise=0.15, dc=dc)
    expected = reference.measure_dc(heard.y, heard.acquired.gains)
    assert_allclose(heard.estimated()[2].dc, expected, atol=1e-6)
    assert_array_equal(expected != 0, dc != 0)


def test_dc_at_high_snr_is_refined_from_the_training():
    heard = Heard(noise=3e-4, dc=0.2 - 0.1j)
    drift, _, found = heard.estimated()
    means = reference.measure_dc(heard.y, found.gains)
    expected = reference.refine_dc(heard.layout, heard.y, found._replace(dc=means), drift)
    error = np.linalg.norm(means - (0.2 - 0.1j))
    assert np.linalg.norm(found.dc - expected) < 0.01 * error
    assert np.linalg.norm(found.dc - (0.2 - 0.1j)) < 0.2 * error
