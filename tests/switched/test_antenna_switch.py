"""The emulated switch, against a switch in continuous time."""

import numpy as np
import pytest
from gnuradio import blocks, gr, rcsm
from gnuradio.rcsm.blocks import run_flowgraph
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample
from support.impairments import complex_noise

SCHEME = rcsm.Scheme(4, 2)
FINE = 200


def chains(count=600, hold=18):
    """Two signals that fill half the band, and antennas that change every `hold` samples."""
    rng = np.random.default_rng(0)
    x = resample(complex_noise(rng, (count // 2, 2)), count) * np.hanning(count)[:, None]
    return x.astype(np.complex64), rng.integers(4, size=(count, 2)).repeat(hold, axis=0)[:count]


def through(x, antennas, **settings):
    switch = rcsm.AntennaSwitch(SCHEME, 1.0, **settings)
    return np.vstack([switch.apply(x, antennas), switch.flush()])[switch.latency :][: len(x)]


def in_continuous_time(x, antennas, settling_time=0, timing_error=0):
    """Sample n stands for the time from n to n + 1, and the result is limited to the band."""
    fine = np.roll(resample(x, len(x) * FINE), FINE // 2, axis=0)
    gates = np.eye(4)[antennas].repeat(FINE, axis=0)
    steps = round(timing_error * FINE) + np.arange(max(round(settling_time * FINE), 1))
    kernel = np.zeros(len(fine))
    kernel[steps] = 1 / len(steps)
    gates = np.fft.ifft(np.fft.fft(gates, axis=0) * np.fft.fft(kernel)[:, None, None], axis=0)
    return resample(np.roll((gates * fine[..., None]).sum(axis=1), -FINE // 2, axis=0), len(x))


def in_band(y):
    return np.fft.fft(y, axis=0)[abs(np.fft.fftfreq(len(y))) < 0.3]


@pytest.mark.parametrize(("settling", "late"), [(0, 0.3), (0, -0.5), (0.2, 0.5), (3.5, -0.2)])
def test_the_error_is_that_of_a_gate_between_the_samples(settling, late):
    (x, antennas), times = chains(), {"settling_time": settling, "timing_error": late}
    error = through(x, antennas, **times) - through(x, antennas)
    expected = in_continuous_time(x, antennas, **times) - in_continuous_time(x, antennas)
    assert np.linalg.norm(in_band(error - expected)) < 0.05 * np.linalg.norm(in_band(expected))


@pytest.mark.parametrize("late", [-7, 5])
def test_whole_samples_of_error_move_the_control_words(late):
    x, antennas = chains()
    moved = antennas[np.clip(np.arange(len(x)) - late, 0, len(x) - 1)]
    assert_array_equal(through(x, antennas, timing_error=late), through(x, moved))


def test_isolation():
    y = through(np.array([[1, 2j]]), np.array([[0, 3]]), isolation_db=40)
    assert_allclose(y, [[1 + 0.02j, 0.01 + 0.02j, 0.01 + 0.02j, 0.01 + 2j]], rtol=1e-6)


@pytest.mark.parametrize("late", [-20.3, 0.4, 30.2])
def test_calls_continue_each_other_and_the_block_agrees(late):
    x, antennas = chains(hold=3)
    settings = {"isolation_db": 30, "settling_time": 1.2, "timing_error": late}
    whole = rcsm.AntennaSwitch(SCHEME, 1.0, **settings).apply(x, antennas)
    switch, cuts = rcsm.AntennaSwitch(SCHEME, 1.0, **settings), [0, 1, 3, 40, 41, 300]
    pieces = map(switch.apply, np.split(x, cuts), np.split(antennas, cuts))
    assert_allclose(np.vstack(list(pieces)), whole, atol=1e-6)

    top, block = gr.top_block(), rcsm.antenna_switch(SCHEME, 1.0, isolation_db=30)
    block.set_settling_time(1.2)
    block.set_timing_error(late)
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for chain in range(2):
        top.connect(blocks.vector_source_c(x[:, chain].tolist()), (block, chain))
        top.connect(blocks.vector_source_i(antennas[:, chain].tolist()), (block, 2 + chain))
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    run_flowgraph(top)
    assert_allclose(np.transpose([sink.data() for sink in sinks]), whole, atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "settings", "message"),
    [
        (None, {"timing_error": 1e-6}, "needs a sample_rate"),
        (1e6, {"settling_time": 0.1}, "in seconds, and must be within 64 samples"),
        (1e6, {"isolation_db": -30}, "isolation_db"),
        (1e6, {"isolation": 30}, "did you mean 'isolation_db'"),
    ],
)
def test_bad_settings(rate, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rcsm.AntennaSwitch(SCHEME, rate, **settings)


def test_bad_antennas():
    switch = rcsm.AntennaSwitch(SCHEME)
    switch.apply(np.ones((5, 2)), np.zeros((5, 2), int))
    with pytest.raises(ValueError, match="chain 1 asks for antenna 4 at sample 6"):
        switch.apply(np.ones((2, 2)), [[0, 1], [0, 4]])
    with pytest.raises(ValueError, match=r"whole numbers of shape \(2, 2\)"):
        switch.apply(np.ones((2, 2)), np.zeros((2, 2)))
