"""The switched waveform's kernels against their references."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import _kernels
from gnuradio.rcsm.link import Transmitter
from gnuradio.rcsm.waveforms.switched import pulses, reference
from support.faults import shifted
from support.impairments import complex_noise, rayleigh, resample
from support.switched import late

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]


def error_db(found, expected):
    return 10 * np.log10(np.mean(abs(found - expected) ** 2) / np.mean(abs(expected) ** 2))


@pytest.mark.parametrize(("length", "step"), [(1, 2), (4, 3), (8, 2), (44, 2), (128, 5)])
@pytest.mark.parametrize(("delay", "clock"), [(20.3, 0), (-9.9, 1e-5), (700.5, -4e-5)])
def test_read(length, step, delay, clock):
    rng, count = np.random.default_rng(length), 600 // (length + 1)
    symbols = complex_noise(rng, (3, count, length))
    rows = shifted((symbols @ pulses.pulses(length, step)).reshape(3, -1), 2e4) + 0.3j
    sync = reference.Sync(0.02, delay + np.array([0, 0.25, 1.9]), clock)
    found = _kernels.switched.read(rows.astype("F"), sync, pulses.tables(length, step), 5, count)
    starts = 5 + (length + 1) * np.arange(count)
    expected = reference.read(rows - rows.mean(1, keepdims=True), sync, step, starts, length)
    assert error_db(found, expected.reshape(-1, 3)) < -42


def test_the_derivative_is_that_of_a_slot_read_late():
    symbols, step = complex_noise(np.random.default_rng(0), (8,)), 64
    samples = np.r_[symbols @ pulses.pulses(8, step), 0]
    slope = pulses.pulses(8, step) @ np.gradient(samples)[:-1] * step
    assert error_db(pulses.derivative(8) @ symbols, slope) < -40


@pytest.mark.parametrize(
    ("scheme", "num_rx", "skew", "interferer"),
    [
        (rcsm.Scheme(16, 1, 8, "16qam"), 4, 0, 0),
        (rcsm.Scheme(7, 3, 5, "qpsk"), 3, 0.4, 0),
        (rcsm.Scheme(4, 2, 2, "bpsk"), 5, 0, 1),
        (rcsm.Scheme(1, 1, 30, "qpsk"), 1, 0, 0),
    ],
)
def test_estimate(scheme, num_rx, skew, interferer):
    rng, sender = np.random.default_rng(2), Transmitter(scheme, waveform="switched")
    layout = sender.waveform.layout(sender.mode, 200)
    header, sent = sender.waveform.pack_header(layout, 0), sender.burst(rng.bytes(200))
    delays = 30.3 + skew * np.arange(num_rx)
    rows = late(rayleigh(rng, num_rx, scheme.num_tx) @ np.array(sent), delays)
    rows = np.array([resample(row, np.arange(len(row)) / (1 + 1e-4)) for row in rows])
    rows = shifted(rows, 3e4) + 0.02 * complex_noise(rng, rows.shape) + 0.1
    rows += interferer * rayleigh(rng, num_rx, 1) * complex_noise(rng, rows.shape[1:])
    rough = reference.Sync(0.0302, delays + 0.1)
    expected = reference.estimate(rows, rough, layout, header)
    (found,) = _kernels.switched.estimate(layout.plan, [(rows.astype("F"), rough, header)])
    sync, y, h, known, _, colouring, *_ = found
    assert sync[0] == pytest.approx(expected.sync.frequency, abs=2e-7)
    assert sync[0] == pytest.approx(0.03, abs=2e-5)
    assert sync[1] == pytest.approx(expected.sync.delays, abs=0.005)
    assert sync[1] == pytest.approx(delays, abs=0.08)
    assert sync[2] == pytest.approx(expected.sync.clock, abs=3e-6)
    assert sync[2] == pytest.approx(1e-4, abs=6e-5)
    assert error_db(known, expected.known) < -40
    assert error_db(y, expected.y.reshape(y.shape)) < -35
    assert error_db(h, expected.h) < -35
    assert np.allclose(np.tril(colouring), colouring)
    assert (np.count_nonzero(colouring) > num_rx) == bool(interferer)


@pytest.mark.parametrize("num_rx", [1, 3, 9])
@pytest.mark.parametrize("step", [2, 5])
def test_the_search_finds_each_preamble_where_it_was_put(num_rx, step):
    rng, scheme = np.random.default_rng(3), rcsm.Scheme(4, 1, 4, "16qam")
    sender = Transmitter(scheme, waveform="switched", samples_per_symbol=step, gap=0)
    sent = np.hstack([sender.burst(rng.bytes(100)) for _ in range(3)])
    rows = shifted(late(rayleigh(rng, num_rx, 4) @ sent, 77.4), -4e4)
    search = sender.waveform.search(num_rx)
    rows = np.pad(rows, ((0, 0), (-search.oldest_needed, search.lookahead)))
    rows = (rows + 0.01 * complex_noise(rng, rows.shape)).astype("F")
    found = list(search.scan(rows, 2**62))
    layout = sender.waveform.layout(sender.mode, 100)
    assert [one.header for one in found] == [
        sender.waveform.pack_header(layout, n) for n in range(3)
    ]
    for number, one in enumerate(found):
        assert one.origin + one.sync[1] == pytest.approx(
            77.4 + number * layout.samples, abs=0.1 * step
        )
        assert one.carrier_offset == pytest.approx(-0.04, abs=3e-4)
