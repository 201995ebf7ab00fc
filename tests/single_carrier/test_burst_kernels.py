"""Each native kernel against its reference implementation, on every instruction set."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm._kernels import single_carrier as native
from gnuradio.rcsm.packet.header import Mode
from gnuradio.rcsm.waveforms.single_carrier import channel_estimate, preamble
from gnuradio.rcsm.waveforms.single_carrier.header import encode_header
from gnuradio.rcsm.waveforms.single_carrier.layout import SYNC_TIMES, SingleCarrierLayout
from gnuradio.rcsm.waveforms.single_carrier.pulse import pulse_taps
from gnuradio.rcsm.waveforms.single_carrier.reference import channel_estimate as estimate_reference
from gnuradio.rcsm.waveforms.single_carrier.reference import preamble as preamble_reference
from gnuradio.rcsm.waveforms.single_carrier.reference import streams as reference
from gnuradio.rcsm.waveforms.single_carrier.search import pattern
from gnuradio.rcsm.waveforms.single_carrier.sequences import SYNC_WORDS
from gnuradio.rcsm.waveforms.single_carrier.sync import SyncState, native_format
from numpy.testing import assert_allclose, assert_array_equal
from support import burst_reference
from support.impairments import complex_noise, impair

pytestmark = pytest.mark.kernels

SCHEME, PAYLOAD = rcsm.Scheme(3, 2, 4), bytes(range(120))
PACKED = burst_reference.header_bytes(SCHEME, 120, 0, "convolutional", False, 64)


@pytest.fixture(params=rcsm.instruction_sets(), autouse=True)
def instruction_set(request):
    before = rcsm.instruction_set()
    rcsm.use_instruction_set(request.param)
    yield
    rcsm.use_instruction_set(before)


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def assert_alike(ours, theirs):
    assert_allclose(ours.sync.delays, theirs.sync.delays, atol=0.01)
    for found, expected in zip(
        *([*fit.sync[2:4], *fit[1:-2]] for fit in (ours, theirs)), strict=True
    ):
        assert_allclose(found, expected, atol=5e-3 * np.abs(expected).max(initial=0))


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 100])
def test_copy_finite(rng, count):
    sources = list(complex_noise(rng, (3, 100)))
    sources[1][[0, 8, 50, 99]] = np.nan, complex(1, np.inf), 1e30, -np.inf
    sources[2][70] = complex(0, np.nan)
    ours, theirs = np.ones((2, 3, 120), np.complex64)
    replaced = native.copy_finite(sources, ours[:, 5 : 5 + count])
    assert replaced == reference.copy_finite(sources, theirs[:, 5 : 5 + count])
    assert_array_equal(ours, theirs)


@pytest.mark.parametrize(("count", "step"), [(1, 2), (9, 3), (77, 2), (40, 16)])
def test_shape_and_correlate(rng, count, step):
    rows, symbols = rng.integers(0, 3, (count, 2), np.int32), complex_noise(rng, (count, 2))
    arguments = rows, symbols, 3, pulse_taps(step).astype(np.float32), step
    assert_allclose(native.shape(*arguments), reference.shape(*arguments), atol=1e-5)
    arguments = complex_noise(rng, (2, 200)), np.arange(count) * 2, symbols[:, 0], step + 9
    assert_allclose(native.correlate(*arguments), reference.correlate(*arguments), atol=1e-4)


@pytest.mark.parametrize(
    ("num_rx", "step", "jammer"), [(1, 2, 0), (3, 3, 0), (4, 2, 30), (7, 2, 5)]
)
def test_search(rng, num_rx, step, jammer):
    symbols = np.zeros((1500, 1), np.complex64)
    for start in 100, 700:
        symbols[start + SYNC_TIMES, 0] = SYNC_WORDS.ravel()
    signal = reference.shape(np.zeros((1500, 1), int), symbols, 1, pulse_taps(step), step)
    samples = signal * np.exp(0.1j * np.arange(1500 * step)) + 3
    samples = samples + 0.5 * complex_noise(rng, (num_rx, 1500 * step))
    samples += jammer * complex_noise(rng, (num_rx, 1)) * complex_noise(rng, signal.shape)
    samples[1:2] = 0

    samples = samples.astype(np.complex64)
    block, taps, signs = pattern(step)
    lead = len(taps) // 2 + step

    def found(threshold):
        scanner = native.Scanner(native_format(step), num_rx, 0, 0, block, taps, signs, threshold)
        ours = [position for position, _ in scanner.scan(samples, -lead, 10**6, len)]
        assert ours == reference.search(samples, step, block, taps, signs, threshold)
        return ours

    assert_allclose(found(20), [106 * step - lead, 706 * step - lead], atol=1)
    # So low a threshold that chance passes it in some blocks and not in others.
    assert 2 < len(found(6)) < 9


@pytest.mark.parametrize("step", [2, 3, 16])
# Timing that is off by 1/256 of a symbol moves a value of size 3 by this much.
@pytest.mark.parametrize(
    ("drift", "tolerance"), [(0, 2e-5), *((ppm / 1e6, 0.03) for ppm in (50, 137, -500, 3000, -1e4))]
)
def test_resample_inside_and_beyond_the_samples(rng, step, drift, tolerance):
    samples = complex_noise(rng, (3, 400 * step + 9))[:, 4:-5]
    times = np.concatenate([np.arange(-30, 300), [340, 340, 341, 345], np.arange(380, 450)])
    place = samples[:, 0].copy(), 0.0213, np.array([0.0, 17.31, -3.8]), step * (1 + drift)
    for beams in None, complex_noise(rng, (2, 3)):
        sync = SyncState(samples, native_format(step), *place, beams)
        assert_allclose(sync.read(times), reference.resample(sync, times), atol=tolerance)


def burst(rng, h, step=2, **changes):
    tx = burst_reference.burst_samples(SCHEME, PAYLOAD, samples_per_symbol=step)
    usual = {"snr_db": 25, "start": 200, "carrier_offset": -0.021, "dc": 0.2}
    return impair(tx, h, samples_per_symbol=step, **{**usual, **changes}), 200 + 6 * step


@pytest.mark.parametrize(
    ("step", "skews", "gains", "num_beams"),
    [
        (2, [0.3], [1], 0),
        (2, [0.4, 0.4, -7.2, 0], [1, 1j, -1, 0], 0),
        (3, [0.2, 1.1, 9.6], [1, 1, 2], 0),
        (2, [0.4, 0.4, 0.4], [1, 1j, 2], 2),
    ],
)
def test_read_header_and_refine(rng, step, skews, gains, num_beams):
    h = np.outer(gains, [1, 0.5, -1j])
    samples, position = burst(rng, h, step, delay=np.add(skews, 80), start=120)
    beams = complex_noise(rng, (num_beams, len(gains))) if num_beams else None
    for kernels in preamble, preamble_reference:
        beside = SyncState.at(samples, position + 30 * step, step)._replace(beams=beams)
        assert kernels.read_header(beside, acquire=True) is None
    swapped, damaged = samples.conj(), samples.copy()
    for half in 0, 162:
        damaged[:, position + (half + 66) * step :][:, : 80 * step] = 0
    for given, outcome in (
        (damaged, (b"", False)),
        (swapped, (PACKED, True)),
        (samples, (PACKED, False)),
    ):
        sync = SyncState.at(given, position, step)._replace(beams=beams)
        ours, theirs = (k.read_header(sync, True) for k in (preamble, preamble_reference))
        assert ours[-2:] == theirs[-2:] == outcome
        assert_alike(ours, theirs)

    sync = ours.sync
    spoilt = sync._replace(frequency=sync.frequency + 1e-3, delays=sync.delays + 0.3)
    ours = preamble.refine(spoilt, encode_header(PACKED))
    assert_alike(ours, preamble_reference.refine(spoilt, encode_header(PACKED)))
    assert ours.sync.frequency == pytest.approx(-0.021, abs=1e-4)
    alive = np.nonzero(gains)
    assert_allclose(ours.sync.delays[alive] - position, np.array(skews)[alive], atol=0.04)


@pytest.mark.parametrize(
    ("changes", "misaligned"),
    [
        ({"clock_ppm": 30, "iq_imbalance": (1, 5)}, []),
        ({"clock_ppm": -900, "phase_noise": 0.007}, []),
        ({"beams": True}, []),
        ({"cables": True}, [1]),
    ],
)
def test_measure(rng, changes, misaligned):
    changes = dict(changes)
    h = np.eye(3) if changes.pop("cables", False) else complex_noise(rng, (3, 3))
    beams = complex_noise(rng, (2, 3)) if changes.pop("beams", False) else None
    samples, position = burst(rng, h, **changes)
    samples[:, 1630:1710] = 0
    fit = preamble.read_header(SyncState.at(samples, position, 2)._replace(beams=beams), True)
    arguments = fit, SingleCarrierLayout(Mode(SCHEME, "convolutional"), 120, False, 64, 2)
    ours = channel_estimate.estimate_channel(*arguments)
    theirs = estimate_reference.estimate_channel(*arguments, channel_estimate.PHASE_NOISES)
    for name, found, expected in zip(ours._fields, ours, theirs, strict=True):
        # The tolerance is for the filter that the kernel keeps while the timing slides.
        scale = {"residual": np.abs(ours.channel).max(), "skew": 0.1, "drift": 1e-4}
        tolerance = 0.02 * scale.get(name, np.abs(expected).max(initial=0))
        assert_allclose(found, expected, atol=tolerance, err_msg=name)
    assert ours.misaligned == misaligned
    assert ours.drift * 1e6 == pytest.approx(changes.get("clock_ppm", 0), abs=50)


def test_kernels_refuse_to_read_outside_their_arrays(rng):
    sync = SyncState.at(complex_noise(rng, (2, 700)), 0, 2)
    with pytest.raises(ValueError, match="samples are missing"):
        native.Scanner(sync.format, 2, 0, 0, *pattern(2), 11).scan(sync.samples, 0, 700, len)
    with pytest.raises(ValueError, match="delay out of range"):
        sync._replace(delays=np.array([0, np.nan])).read(np.arange(3))
    with pytest.raises(ValueError, match="must not fall"):
        sync.read(np.array([3, 2]))
    with pytest.raises(ValueError, match="beyond the samples"):
        native.correlate(sync.samples, np.array([0, 600]), sync.dc, 101)
    with pytest.raises(ValueError, match="in range"):
        native.shape(np.array([[2]], np.int32), sync.samples[:1, :1], 2, np.ones(3, "f"), 2)
