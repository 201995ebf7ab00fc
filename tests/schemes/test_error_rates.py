"""Simulated errors, the union bound and mutual information, against independent results."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import schemes
from gnuradio.rcsm.theory import union, union_bound
from scipy.special import erfc
from support.matrix_schemes import bit_errors, gaussian, sent_over, sent_over_rayleigh

# From a program in NumPy alone, which built its own tables and searched them by brute force.
with (Path(__file__).parents[1] / "support" / "schemes.csv").open() as file:
    ROWS = list(csv.DictReader(file))
SCHEMES = {
    "V-BLAST 2 qpsk": schemes.vblast(2),
    "SM 4 qpsk": schemes.sm(4),
    "SSK 16": schemes.ssk(16),
    "GSSK 7 2": schemes.gssk(7, 2),
    "QSM 2 qpsk": schemes.qsm(2),
    "Alamouti 16qam": schemes.alamouti("16qam"),
    "STBC-SM 4 8psk, angle 0.30": schemes.stbc_sm(4, "8psk"),
    "RCSM 16 1 2 qpsk": rcsm.Scheme(16, 1, 2),
}


def errors_over(scheme, h, noise_var, seed=0):
    bits, y, h = sent_over(scheme, h, noise_var, seed)
    return bit_errors(scheme, bits, y, h, noise_var) / scheme.bits_per_slot


@pytest.mark.parametrize("name", SCHEMES)
def test_the_reference_errors_and_bounds_are_reproduced(name):
    scheme, rows = SCHEMES[name], [row for row in ROWS if row["scheme"] == name]
    h = rcsm.ChannelModel(4, scheme.num_tx).matrices(1, 0, 100_000)
    assert len(rows) == 3
    for row in rows:
        noise_var = scheme.energy / 4 / 10 ** (float(row["antenna_snr_db"]) / 10)
        bound = union_bound(scheme, 4, -10 * math.log10(noise_var))
        assert bound == pytest.approx(float(row["union_bound"]), rel=6e-4)  # it has four digits
        wrong, slots = errors_over(scheme, h, noise_var), int(row["bits"]) / scheme.bits_per_slot
        deviation = wrong.std() * math.sqrt(1 / len(wrong) + 1 / slots)
        assert abs(wrong.mean() - float(row["bit_error_rate"])) < 4 * deviation


def combined_bpsk(branches, snr):
    """The bit error rate of BPSK with maximal-ratio combining, at this mean SNR a branch."""
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    return p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


@pytest.mark.parametrize(("constellation", "num_rx"), [("bpsk", 1), ("qpsk", 2)])
def test_alamouti_meets_its_closed_form(constellation, num_rx):
    scheme, noise_var = schemes.alamouti(constellation), 0.3
    sent = sent_over_rayleigh(scheme, num_rx, noise_var, 400_000)
    wrong = bit_errors(scheme, *sent, noise_var) / scheme.bits_per_slot
    expected = combined_bpsk(2 * num_rx, 2 / scheme.bits_per_slot / num_rx / noise_var)
    assert abs(wrong.mean() - expected) < 4 * wrong.std() / len(wrong) ** 0.5 < 0.05 * expected


def test_the_bound_of_two_matrices_is_exact():
    scheme, snrs = schemes.sm(1, "bpsk"), np.array([[-10, 0], [20, 60]])
    expected = np.vectorize(combined_bpsk)(3, 10 ** (snrs / 10) / 3)
    assert union_bound(scheme, 3, snrs) == pytest.approx(expected, rel=1e-6, abs=0)
    given = union_bound(scheme, 2, 5, h=[[[1], [2j]], [[0.3], [0]]])
    assert given == pytest.approx(erfc(np.sqrt(np.array([5, 0.09]) * 10**0.5)).mean() / 2, rel=1e-4)


FULL = [[1, 0.5j, 0.1], [-0.5j, 1, 0.3], [0.1, 0.3, 1]]


@pytest.mark.parametrize(
    "fading",
    [
        {"tx_correlation": 0.5 + 0.6j, "rx_correlation": -0.7},
        {"tx_correlation": FULL, "rx_correlation": FULL},
        {"diagonal": True},
    ],
)
def test_the_bound_in_fading_is_the_mean_of_that_over_its_channels(fading):
    # With complex correlation, these two matrices tell R from its conjugate.
    scheme = rcsm.MatrixScheme([[[1, 1j, 0], [0, 0.2, 0.2]], [[0, 0, 0.3j], [0.1, 0, 0]]])
    model = {"model": "diagonal"} if "diagonal" in fading else fading
    h = rcsm.ChannelModel(3, 3, **model).matrices(2, 0, 200_000)
    bound = union_bound(scheme, 3, 3, **fading)
    wrong = errors_over(scheme, h, 10**-0.3)
    assert abs(wrong.mean() - bound) < 4 * wrong.std() / len(h) ** 0.5
    assert union_bound(scheme, 3, 3, h=h) == pytest.approx(bound, rel=0.01)


def test_the_bound_over_given_channels_equals_the_plain_sum():
    scheme, h = schemes.stbc_sm(4, "bpsk"), gaussian(np.random.default_rng(0), 5, 2, 4)
    clean = scheme.matrices @ h.swapaxes(1, 2)[:, None]
    distances = (abs(clean[:, None] - clean[:, :, None]) ** 2).sum(axis=(3, 4))
    shares = (scheme.labels[:, None] != scheme.labels).mean(axis=2)
    for snr in (1, 30):
        expected = (shares * erfc(np.sqrt(distances * snr / 4)) / 2).sum(axis=2).mean()
        found = union_bound(scheme, 2, 10 * math.log10(snr), h=h)
        assert found == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("scheme", [rcsm.Scheme(16, 1, 2), schemes.stbc_sm(4, "8psk")])
def test_sampled_pairs_estimate_the_whole_sum(scheme, monkeypatch):
    h = gaussian(np.random.default_rng(0), 4, 2, scheme.num_tx)
    exact = [*union_bound(scheme, 4, [10, 30]), union_bound(scheme, 2, 5, h=h)]
    monkeypatch.setattr(union, "EXACT_BITS", 4)
    sampled = [*union_bound(scheme, 4, [10, 30]), union_bound(scheme, 2, 5, h=h)]
    assert sampled != exact
    assert sampled == pytest.approx(exact, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("scheme", "settings", "cause"),
    [
        (rcsm.Scheme(4, 2, 16), {}, "up to 64 bits a slot, and this scheme has 66"),
        (schemes.ssk(4), {"diagonal": True}, "needs num_rx = num_tx = 4"),
        (schemes.ssk(4), {"h": np.eye(4)}, "h has 4 rows, but num_rx is 2"),
        (schemes.ssk(2), {"h": np.eye(2), "tx_correlation": 0.5}, "only one of"),
        (schemes.ssk(2), {"tx_correlation": 2}, "tx_correlation must have a magnitude"),
    ],
)
def test_the_bound_refuses(scheme, settings, cause):
    with pytest.raises(ValueError, match=cause):
        union_bound(scheme, 2, 10, **settings)


@pytest.mark.parametrize("noise_var", [1, 0.1])
def test_mutual_information_of_a_table_is_that_of_the_same_rcsm_scheme(noise_var):
    scheme, h = rcsm.Scheme(4, 1, 2), rcsm.ChannelModel(2, 4).matrices(0, 0, 50)
    table = rcsm.MatrixScheme(rcsm.modulate(scheme, np.indices((2,) * 6).reshape(6, -1).T))
    ours, theirs = (rcsm.mutual_information(each, h, noise_var) for each in (table, scheme))
    assert ours.exact
    assert abs(ours.joint - theirs.joint) < 6 * theirs.joint_error
    assert abs(ours.bitwise - theirs.bitwise) < 6 * theirs.bitwise_error
