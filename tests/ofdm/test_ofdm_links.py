"""Packets over OFDM through air that the tests make, and what the receiver says of that air."""

import gc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import Receiver
from gnuradio.rcsm.waveforms.ofdm import Ofdm
from gnuradio.rcsm.waveforms.ofdm.numerology import FFT_SIZES, PREFIXES
from support import ofdm_air as air
from support.memory import heap_bytes
from support.ofdm_link import QAM, QPSK, cross, fading, heard, receive

ROOM = fading()


def jammed(make, num_rx=4, decibels=10):
    """A room, and `make(rng, samples)` from one direction, so much above the signal."""

    def channel(rng, x):
        y = fading(num_rx=num_rx)(rng, x)
        level = np.sqrt(np.mean(np.abs(y[:, 300:-200]) ** 2) * 10 ** (decibels / 10))
        return y + level * np.exp(2j * np.pi * rng.random((num_rx, 1))) * make(rng, y.shape[1])

    return channel


def tone(rng, count, frequency=None):
    return np.exp(2j * np.pi * (frequency or rng.uniform(-0.45, 0.45)) * np.arange(count))


def cables(most_skew):
    return lambda rng, x: air.skewed(rng.permutation(x), rng.integers(most_skew + 1, size=4))


HARD_AIR = {
    "tone": jammed(tone),
    "tone on a pilot": jammed(lambda rng, count: tone(rng, count, 8 / 64)),
    "wideband noise": jammed(air.gaussian),
    "noise that starts late": jammed(lambda rng, n: air.gaussian(rng, n) * (np.arange(n) > 3000)),
    "60 Hz of Doppler at 2 MS/s": lambda rng, x: air.moving(rng, x, 60 / 2e6, 4),
    "EVA at 5 MS/s": fading("eva", 5e6),
    "cables": cables(5),
    "cables with much skew": cables(100),
}


@pytest.mark.parametrize("name", HARD_AIR)
def test_hard_air_loses_under_a_tenth(name):
    assert cross(HARD_AIR[name], 20, count=20, after=lambda y: air.turn(y, 0.011)).lost < 2


def test_a_tone_is_subtracted_where_the_array_has_no_direction_to_spare():
    assert cross(jammed(tone, 1, 3), 30, scheme=rcsm.Scheme(1, 1, 4, "16qam"), count=10).lost <= 2


def test_an_interferer_with_echoes_is_whitened_on_each_subcarrier():
    def channel(rng, x):
        return ROOM(rng, x) + ROOM(rng, 0.9 * air.gaussian(rng, 1, x.shape[1]))

    assert cross(channel, 25, scheme=QAM, count=10).lost <= 2


@pytest.mark.parametrize(
    ("size", "constellation", "code"),
    [
        ((4, 4, 2, 4), "qpsk", "ldpc-1/2"),
        ((2, 2, 1, 2), "64qam", "ldpc-5/6"),
        ((4, 8, 2, 2), "64qam", "ldpc-5/6"),
    ],
)
def test_a_tenth_is_lost_where_the_manual_says(size, constellation, code):
    page = (Path(__file__).parents[2] / "docs/ofdm.md").read_text().replace("−", "-")
    start = f"| TGn-E | {size} | `{constellation}`, `{code}` |"
    cells = next(line for line in page.splitlines() if line.startswith(start)).split("|")
    snr_db, scheme = float(cells[4]) + float(cells[-2]), rcsm.Scheme(*size[1:], constellation)
    channel = fading("tgn-e", num_rx=size[0])
    # 20 are expected. This is three standard deviations more, of this count and the manual's.
    assert cross(channel, snr_db, scheme=scheme, code=code, count=200).lost <= 36


def test_decisions_save_payloads_that_only_just_fail(monkeypatch):
    detector = {"method": "ml"}  # which takes no priors, so that the rounds gain by training alone
    both = cross(fading("tgn-e"), 4, count=40, receiver=detector).lost
    monkeypatch.setattr(Ofdm, "refine", lambda *_: None)
    assert both <= cross(fading("tgn-e"), 4, count=40, receiver=detector).lost - 5


@pytest.mark.parametrize(("size", "sign"), [(64, 1), (64, -1), (128, 1), (256, -1), (1024, 1)])
def test_an_imperfect_radio_is_corrected_and_measured(size, sign):
    def radio(rng, x):
        y = air.resample(air.skewed(ROOM(rng, x), [0, 3, 0, 20]), sign * 100)
        y = air.turn(y, sign * 0.02) * np.exp(1j * np.cumsum(rng.normal(0, 5e-4, y.shape[1])))
        return y + 0.3

    outcome = cross(radio, 28, scheme=rcsm.Scheme(4, 2, 4, "64qam"), count=3, fft_size=size)
    assert (outcome.lost, outcome.named()) == (0, {})
    assert outcome.median("carrier_offset") == pytest.approx(sign * 0.02, abs=1e-5)
    assert outcome.median("clock_offset_ppm") == pytest.approx(sign * 100, abs=5)
    assert outcome.median("antenna_skew") == pytest.approx([0, 3, 0, 20], abs=0.7)
    assert outcome.median("snr_db") > 26.5


def test_a_long_burst_is_followed_through_drift_motion_and_phase_noise():
    def channel(rng, x):
        y = air.resample(air.moving(rng, x, 3e-6, 2, rays=4), -300)
        return y * np.exp(1j * np.cumsum(rng.normal(0, 0.01, y.shape[1])))

    assert cross(channel, 30, scheme=rcsm.Scheme(2, 1, 2, "16qam"), count=1, length=20000).lost == 0


def test_dc_leaves_no_floor():
    outcome = cross(lambda rng, x: air.turn(x, 1.3 / 64) + 0.3, 45, length=200, backoff_db=14)
    assert outcome.median("snr_db") == pytest.approx(45, abs=0.5)


def test_sixteen_antennas_at_each_end():
    assert cross(fading(num_rx=16), 13, scheme=rcsm.Scheme(16, 2, 2), count=2).lost == 0


@pytest.mark.parametrize("antenna", range(0, 16, 5))
def test_a_header_is_heard_over_one_cable_among_sixteen_inputs(antenna):
    def cable(rng, x):
        return x * (np.arange(16) == antenna)[:, None]

    outcome = cross(cable, 20, scheme=rcsm.Scheme(16, 1), count=1, length=7)
    assert outcome.median("length") == 7


def test_the_metadata_describes_the_channel():
    gains = air.gaussian(np.random.default_rng(5), 2, 4, 4) / 8**0.5
    levels = np.array([[1e-6], [1], [1e6], [3]])
    outcome = cross(
        lambda rng, x: air.echo(x, gains, [0, 6]), 25, count=1, after=lambda y: y * levels
    )
    (metadata,) = outcome.bursts
    energy = rcsm.symbol_energy(QPSK, waveform="ofdm")
    h = air.response(gains, [0, 6], metadata["subcarriers"])
    found = metadata["channel"] / levels / np.sqrt(energy)
    turns = np.angle(np.einsum("dnl,dnl->d", found, h.conj()))[:, None, None]
    # The noise is 19 dB below an entry, and the smoother gains 10 dB.
    assert np.linalg.norm(found - h * np.exp(1j * turns)) < 0.06 * np.linalg.norm(h)
    snrs_db = 25 + 10 * np.log10((np.abs(h) ** 2).sum(axis=1).mean(axis=1))
    assert metadata["subcarrier_snr_db"] == pytest.approx(snrs_db, abs=0.6)
    powers = np.abs(gains) ** 2
    spread = 6 * np.sqrt((powers.prod(axis=0) / powers.sum(axis=0)).sum() / powers.sum())
    assert metadata["delay_spread"] == pytest.approx(spread, rel=0.05)
    noises_db = 10 * np.log10(energy * levels[:, 0] ** 2) - 25
    assert metadata["antenna_noise_db"] == pytest.approx(noises_db, abs=0.8)
    assert 200 <= metadata["sample"] <= 266


@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_any_gain(gain):
    assert cross(ROOM, 15, length=50, after=lambda y: y * gain).lost == 0


def listen(y, cuts, scheme=QPSK, **options):
    """What a receiver has delivered of `y` in pieces, before it knows that the stream has ended."""
    got = []
    receiver = Receiver(scheme, len(y), got.append, waveform="ofdm", workers=1, **options)
    for piece in np.split(y.astype(np.complex64), cuts, axis=1):
        receiver.push(list(piece), piece.shape[1])
    return [(one.payload, one.metadata["sample"], one.metadata.get("snr_db")) for one in got]


def test_the_result_is_the_same_however_the_stream_is_cut_and_lost_samples_cost_one_burst():
    payloads, y = heard(ROOM, 12, count=5, length=400)
    y = np.delete(y, np.s_[6000:7500], axis=1)
    whole = listen(y, [])
    assert [one[0] for one in whole] == [payloads[0], None, *payloads[2:]]
    assert listen(y, np.arange(1, y.shape[1], 7)) == whole
    assert listen(y, np.sort(np.random.default_rng(1).integers(y.shape[1], size=9))) == whole


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("size", FFT_SIZES[::2])
def test_the_shortest_burst_is_delivered_without_a_gap(size, prefix):
    options, scheme = {"fft_size": size, "cyclic_prefix": prefix}, rcsm.Scheme(2, 2, 1, "256qam")
    x = rcsm.transmit(scheme, [b""], waveform="ofdm", gap=0, **options).T
    for start in range(0, 7 * size, size - 3):  # wherever it lies in a block of the search
        assert listen(np.pad(x, ((0, 0), (start, 0))), [], scheme, **options)[0][0] == b""


def test_a_burst_is_found_wherever_it_lies_on_the_border_of_a_search_block():
    rng, x = np.random.default_rng(8), rcsm.transmit(QPSK, [b""], waveform="ofdm").T
    x = np.pad(x, ((0, 0), (300, 5 * 448 - 300 - x.shape[1])))
    pieces = [
        air.echo(x, gains, delays + rng.uniform(0, 4))
        for gains, delays in (air.paths(rng, "tgn-d", 20e6, 4, 4) for _ in range(150))
    ]
    for piece in pieces:  # a louder signal just before gives the two blocks different covariances
        piece[:, :300] += air.gaussian(rng, 4, 2) @ air.gaussian(rng, 2, 300)
    y = np.hstack(pieces) + 0.03 * air.gaussian(rng, 4, 150 * 5 * 448)
    # Blocks of 448 samples begin at sample −16.
    for shift in 126, 128:
        assert len(listen(np.pad(y, ((0, 0), (shift, 0))), [])) == len(pieces)


def test_noise_tones_and_the_single_carrier_give_nothing():
    rng, count = np.random.default_rng(6), 300_000
    noise = air.gaussian(rng, 4, count)
    tones = sum(air.gaussian(rng, 4, 1) * tone(rng, count) for _ in range(3))
    other = rcsm.transmit(QPSK, [rng.bytes(200) for _ in range(40)]).T
    for y in noise, tones, tones + 0.01 * noise, other, 0 * noise + 1, 0 * noise:
        assert not any(receive(QPSK, y).counts.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("factor", [0, 1e15, np.nan])
@pytest.mark.parametrize("start", [900, 1300, 2000])
def test_absurd_samples_cost_only_their_own_burst(factor, start):
    payloads, y = heard(ROOM, 20, count=2, length=300)
    y[:, start : start + 600] *= factor
    assert [packet.payload for packet in receive(QPSK, y).packets][-1:] == payloads[1:]


def test_memory_stays_flat():
    y = heard(ROOM, 20, count=25, length=20)[1].astype(np.complex64)
    receiver, sizes = Receiver(QPSK, 4, lambda decoded: None, waveform="ofdm", workers=1), []
    for pushes in 8, 40:
        for _ in range(pushes):
            receiver.push(list(y), y.shape[1])
        gc.collect()
        sizes.append(heap_bytes())
    assert receiver.counts["packets"] == 1200
    assert sizes[1] - sizes[0] < 50 * 1000  # bytes for each of 1,000 packets
