"""Sweeps that iterate between detector and decoder."""

import numpy as np
import pytest
from gnuradio import rcsm

QUIET = {"num_rx": 4, "min_errors": 10**6, "workers": 1, "progress": False}
# (L, K, M), constellation and rate; the SNR at which ten rounds of exact detection and sum-product
# decoding lose 10 % of their words, in an independent simulation.
REFERENCE = [
    ((8, 2, 1), "qpsk", "1/2", 7.45),
    ((16, 1, 1), "16qam", "1/2", 10.0),
    ((8, 1, 2), "qpsk", "3/4", 7.2),
]
WORDS = 150


def coded(sizes=(8, 2, 1), **settings):
    scheme = dict(zip(("num_tx", "num_active", "slot_length"), sizes, strict=True))
    return rcsm.sweep(trial="coded", **scheme, **QUIET, **settings)


def errors(result, name="block_errors"):
    return [row[name] for row in result.select()]


@pytest.mark.parametrize(("sizes", "constellation", "rate", "snr_db"), REFERENCE)
def test_a_sweep_is_within_0_3_db_of_the_reference(sizes, constellation, rate, snr_db):
    settings = {"constellation": constellation, "code": f"ldpc-{rate}", "max_blocks": WORDS}
    once, iterated = errors(coded(sizes, snr_db=snr_db + 0.3, rounds=[1, 10], **settings))
    assert iterated <= 0.1 * WORDS and once > 0.5 * WORDS


@pytest.mark.parametrize(("sizes", "constellation", "rate", "snr_db"), REFERENCE)
def test_so_is_a_loop_of_the_public_functions(sizes, constellation, rate, snr_db):
    rng, noise_var = np.random.default_rng(0), 10 ** (-(snr_db + 0.3) / 10)
    scheme, code = rcsm.Scheme(*sizes, constellation), rcsm.LdpcCode(1944, rate)
    width = scheme.bits_per_slot
    bits = rng.integers(2, size=(WORDS, -(-code.n // width) * width))
    places, words = rng.permutation(bits.shape[1])[: code.n], code.encode(bits[:, : code.k])
    bits[:, places] = words
    x = rcsm.modulate(scheme, bits.reshape(-1, width))
    h = rng.normal(size=(len(x), 4, scheme.num_tx, 2)) @ [1, 1j] / np.sqrt(8)
    y, priors = rcsm.channel.propagate(x, h, noise_var, seed=1), np.zeros(bits.shape)
    for _ in range(10):
        found = rcsm.demodulate(scheme, y, h, noise_var, priors=priors.reshape(-1, width))
        llrs = found.llrs.reshape(WORDS, -1)[:, places]
        priors[:, places] = code.decode_soft(llrs)
    assert ((llrs + priors[:, places] > 0) != words).any(axis=1).mean() <= 0.1


def test_a_code_object_iterates_as_the_same_code_by_name():
    by_name, as_object = (
        errors(coded(snr_db=7.3, rounds=5, max_blocks=30, code=code), "bit_errors")
        for code in ("ldpc-1/2", rcsm.LdpcCode(1944, "1/2"))
    )
    assert as_object == pytest.approx(by_name, rel=0.2) and by_name[0] > 0


@pytest.mark.parametrize("settings", [{"slots_per_channel": 7}, {"slots_per_channel": 10**6}])
def test_blocks_that_share_channels_keep_their_own(settings):
    once, iterated = errors(coded(snr_db=8, rounds=[1, 6], max_blocks=40, **settings))
    assert iterated < once - 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"detector": "cavi"}, "'cavi', which takes no priors"), ({"soft": "hard"}, "soft = 'hard'")],
)
def test_rounds_that_cannot_be_made_are_refused(settings, message):
    with pytest.raises(ValueError, match=f"rounds must be 1 with.*{message}"):
        coded(snr_db=8, rounds=2, max_blocks=2, **settings)


def test_a_packet_sweep_iterates_with_the_channel_estimated_or_given():
    link = {"num_tx": 8, "num_active": 2, "slot_length": 1, "waveform": "ofdm", "channel": "tgn-e"}
    settings = {"rounds": [1, 6], "csi": ["estimated", "given"], "packet_length": 300}
    result = rcsm.sweep(trial="packets", snr_db=8, max_packets=24, **link, **settings, **QUIET)
    lost = {(row["csi"], row["rounds"]): row["packet_errors"] for row in result.select()}
    assert lost["estimated", 6] < lost["estimated", 1] - 10
    assert lost["given", 6] < lost["given", 1] - 5
