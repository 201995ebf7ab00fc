"""Each fault of a set-up is named alone, with its figure; and a link that is only weak has none."""

import numpy as np
import pytest
from gnuradio import rcsm
from support import ofdm_air as air
from support.ofdm_link import QAM, QPSK, cross, fading, receive

ROOM, FLAT = fading(), fading("flat")
HALF, ALL_BUT_1 = np.array([[0], [0], [1], [1]]), np.array([[1], [0], [1], [1]])
FRAGILE = {"scheme": rcsm.Scheme(4, 2, 4, "64qam"), "code": "ldpc-3/4"}


def clipped(y):
    rail = y.real.std()
    return y.real.clip(-rail, rail) + 1j * y.imag.clip(-rail, rail)


def before(change, channel=ROOM):
    return {"channel": lambda rng, x: channel(rng, change(x))}


def after(change, channel=ROOM):
    return {"channel": channel, "after": change}


def jitter(rng, x):
    return ROOM(rng, x) * np.exp(1j * np.cumsum(rng.normal(0, 0.04, x.shape[1])))


def jammer(rng, x):
    return x + 0.9 * np.ones((4, 1)) * air.gaussian(rng, x.shape[1])


# The finding, its figure, how near that must be, whether the packets arrive, and the link.
FAULTS = [
    ("iq_swapped", 4, 0, True, after(lambda y: 1j * air.turn(y, 0.01).conj())),
    ("iq_swapped", 1, 0, True, after(lambda y: np.where(ALL_BUT_1, y, y.conj()))),
    ("receive_unlocked", 1e-4, 1e-5, True, after(lambda y: air.turn(y, 1e-4 * HALF), FLAT)),
    ("receive_unlocked", 3e-3, 1e-5, True, after(lambda y: air.turn(y, 3e-3 * HALF), FLAT)),
    ("transmit_unlocked", 3e-4, 5e-5, False, before(lambda x: air.turn(x, 3e-4 * HALF))),
    ("transmit_unlocked", 1e-3, 1e-4, False, before(lambda x: air.turn(x, 1e-3 * HALF), FLAT)),
    ("transmit_skew", 2, 0.1, True, before(lambda x: air.skewed(x, [0, 0, 2, 2]), FLAT)),
    ("transmit_skew", 30, 2, False, before(lambda x: air.skewed(x, [0, 0, 30, 30]))),
    ("receive_skew", 400, 3, True, after(lambda y: air.skewed(y, [0, 0, 0, 400]))),
    ("clock_offset", 1000, 20, True, after(lambda y: air.resample(y, 1000))),
    ("clock_offset", -6000, 600, False, after(lambda y: air.resample(y, -6000))),
    ("carrier_offset", -0.17, 1e-3, False, after(lambda y: air.turn(y, -0.17))),
    ("carrier_offset", 0.46, 1e-3, False, after(lambda y: air.turn(y, 0.46))),
    ("clipping", 0.55, 0.15, False, after(clipped)),
    ("distortion", 9, 4, False, before(lambda x: x / np.sqrt(1 + np.abs(x / 0.15) ** 2) * 2)),
    ("dead_antenna", 1, 0, True, {"channel": lambda rng, x: ROOM(rng, x) * ALL_BUT_1}),
    ("dead_transmit_antenna", 1, 0, False, before(lambda x: x * ALL_BUT_1)),
    ("similar_antennas", 50, 20, False, {"channel": lambda rng, x: np.ones((4, 4)) @ x / 2}),
    ("interference", 10, 1, True, {"channel": jammer}),
    ("beyond_prefix", 0.03, 0.025, False, {"channel": fading("eva", 30e6)}),
    ("doppler", 3e-4, 1e-4, False, {"channel": lambda rng, x: air.moving(rng, x, 3e-4, 4)}),
    ("phase_noise", 18, 5, False, {"channel": jitter, "scheme": rcsm.Scheme(4, 2, 4, "256qam")}),
    (
        "gain_step",
        -8,
        0.5,
        False,
        after(lambda y: y * np.where(np.arange(y.shape[1]) > 2200, 0.4, 1)),
    ),
    ("lost_samples", 1, 0, False, after(lambda y: np.delete(y, np.s_[2000:2077], axis=1))),
    ("cyclic_prefix", 8, 0, False, {"channel": ROOM, "cyclic_prefix": "1/8", "receiver": {}}),
    ("fft_size", 256, 0, False, {"channel": ROOM, "fft_size": 256, "receiver": {}}),
    ("fft_size", 64, 0, False, {"channel": ROOM, "receiver": {"fft_size": 128}}),
]


@pytest.mark.parametrize(
    ("name", "figure", "tolerance", "arrives", "link"),
    FAULTS,
    ids=[f"{f[0]}={f[1]}" for f in FAULTS],
)
def test_a_fault_is_named_alone(name, figure, tolerance, arrives, link):
    mode = {"scheme": QAM, "code": "ldpc-3/4"} if arrives else FRAGILE
    outcome = cross(snr_db=30, count=5, **mode | link)
    assert outcome.named() == pytest.approx({name: figure}, abs=tolerance)
    assert outcome.lost == 0 if arrives else outcome.lost >= 3


def test_the_single_carrier_is_recognised():
    rng = np.random.default_rng(1)
    y = FLAT(rng, rcsm.transmit(QPSK, [rng.bytes(300) for _ in range(4)]).T)
    findings = receive(QPSK, y + 0.05 * air.gaussian(rng, *y.shape)).findings
    assert findings == pytest.approx({"single_carrier_signal": 2}, abs=0.01)


def test_a_clock_that_was_not_measured_is_not_reported():
    outcome = cross(
        ROOM, 25, count=1, length=300, after=lambda y: np.delete(y, np.s_[1500:1530], 1)
    )
    assert np.isnan(outcome.median("clock_offset_ppm"))


@pytest.mark.parametrize("size", [(1, 1, 1, 1), (2, 2, 1, 2), (4, 4, 2, 4)])
@pytest.mark.parametrize("profile", ["flat", "tgn-e"])
@pytest.mark.parametrize("snr_db", [-2, 3, 10, 35])
def test_a_link_that_is_healthy_or_only_weak_has_no_findings(size, profile, snr_db):
    scheme = rcsm.Scheme(*size[1:], "16qam")
    outcome = cross(fading(profile, num_rx=size[0]), snr_db, scheme=scheme, count=8, length=300)
    assert [metadata["findings"] for metadata in outcome.bursts if metadata["findings"]] == []
    assert outcome.findings == {}
