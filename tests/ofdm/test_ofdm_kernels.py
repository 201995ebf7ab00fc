"""The OFDM kernels against their reference implementations, on every instruction set."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import _kernels
from gnuradio.rcsm.link.burst_finder import BurstFinder
from gnuradio.rcsm.waveforms.ofdm.estimate import estimate_all
from gnuradio.rcsm.waveforms.ofdm.numerology import numerology
from gnuradio.rcsm.waveforms.ofdm.reference import estimate as reference
from gnuradio.rcsm.waveforms.registry import make_waveform
from support import ofdm_air as air
from support import ofdm_format as page
from support.ofdm_link import receive

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]
SCHEME = rcsm.Scheme(3, 2, 2)


def test_modulate():
    x = rcsm.transmit(SCHEME, [b"kernel"], waveform="ofdm")
    np.testing.assert_allclose(x.T, page.burst(SCHEME, b"kernel"), atol=1e-5)


@pytest.mark.parametrize("size", [64, 256])
def test_search(size):
    sizes, rng = numerology(size, "1/4"), np.random.default_rng(1)
    before, block, after = sizes.native.reach()
    start, y = before + 5 * sizes.period, 0.1 * air.gaussian(rng, 1, before + block + after)
    y[:, start : start + sizes.sync] += sizes.sync_word(1)[:, : sizes.sync]
    y = air.turn(y, 0.3 / sizes.period).astype(np.complex64)
    found = _kernels.ofdm.candidates(sizes.native, y)
    position, frequency, score = max(found, key=lambda one: one[2])
    assert position == start
    # The kernel first takes out the mean of a block.
    assert (score, frequency) == pytest.approx(reference.search_score(sizes, y, start), rel=5e-3)


@pytest.mark.parametrize(("size", "profile"), [(64, "flat"), (64, "tgn-e"), (128, "eva")])
def test_smooth(size, profile):
    sizes, rng = numerology(size, "1/4"), np.random.default_rng(2)
    h = air.response(*air.paths(rng, profile, 10e6, 3, 3), sizes.frequencies).transpose(1, 2, 0)
    noisy = np.ascontiguousarray(h + 0.1 * air.gaussian(rng, *h.shape), np.complex64)
    smoothed = _kernels.ofdm.smooth(sizes.native, noisy, 0.01)
    np.testing.assert_allclose(smoothed, reference.smooth(sizes, noisy, 0.01), atol=2e-4)
    assert np.mean(np.abs(smoothed - h) ** 2) < 0.004


def test_measure():
    rng = np.random.default_rng(3)
    y = air.echo(page.burst(SCHEME, bytes(200)), *air.paths(rng, "tgn-d", 20e6, 3, 3))
    y = (y + [[0.01], [0.02], [0.015]] * air.gaussian(rng, *y.shape)).astype(np.complex64)
    finder = BurstFinder(make_waveform("ofdm", SCHEME, {}), 3, 200)
    finder.push(list(y), y.shape[1])
    (job,) = finder.bursts()
    (found,) = estimate_all(job.burst.layout, [job.burst])
    slots, channel, noise = reference.measure(job.burst.layout, y)
    # Windows a sample or two apart hold slightly different noise, and turn the phases.
    assert found.metadata["antenna_noise_db"] == pytest.approx(10 * np.log10(noise), abs=0.4)

    def matched(y, h):
        return y.reshape(len(h), -1, 3) @ h.conj()

    scales = noise**-0.5
    ours, expected = (
        matched(found.y, found.channel),
        matched(slots * scales, channel * scales[:, None]),
    )
    ours *= np.linalg.norm(expected) / np.linalg.norm(ours)
    assert np.linalg.norm(ours - expected) < 0.06 * np.linalg.norm(expected)


@pytest.mark.parametrize("cut", [None, -130, 900, 300])
def test_every_path_of_the_receiver_stays_within_its_samples(cut):
    rng = np.random.default_rng(4)
    y = air.moving(rng, page.burst(SCHEME, bytes(300)), 2e-5, 3)
    y = air.turn(air.resample(air.skewed(y, [0, 40, 3]), 700), 0.02) + 0.2
    reception = receive(SCHEME, (y + 0.003 * air.gaussian(rng, *y.shape))[:, :cut].conj())
    assert len(reception.packets) == (cut in (None, -130))
