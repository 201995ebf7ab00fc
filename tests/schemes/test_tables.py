"""The built-in schemes, the checks of a user's matrices, and making a scheme from a file."""

import pickle

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import schemes
from gnuradio.rcsm.modem.constellations import constellation_points, label_bits
from numpy.testing import assert_allclose
from scipy.io import savemat
from support.matrix_schemes import random_scheme, sent_over_rayleigh

GOOD = random_scheme(3, 2, 4).matrices


def changed(place, value):
    matrices = GOOD.astype(complex)
    matrices[place] = value
    return matrices


@pytest.mark.parametrize(
    ("matrices", "cause"),
    [
        (changed(5, GOOD[2]), "matrix 5 repeats matrix 2"),
        ([[[1j]], [[np.exp(0.5j * np.pi)]]], "matrix 1 repeats matrix 0"),
        (np.zeros((2, 1, 1)), "repeats"),
        (changed((6, 1, 3), np.nan), "finite, but matrix 6 has .*nan.* in row 1 at antenna 3"),
        (changed((0, 0, 0), np.inf), "finite"),
        (changed((0, 0, 0), 1e300), r"largest entry of matrices is 1e\+300"),
        (GOOD[:, 0], r"not \(8, 4\); for vectors, reshape them to \(8, 1, 4\)"),
        (GOOD[None], r"shape \(2\^B, slot_length, num_tx\)"),
        (GOOD[:, :0], r"not \(8, 0, 4\)"),
        ([GOOD[0], GOOD[1, :1]], "rectangular"),
        (GOOD[:6], "power of two, from 2 up, not 6"),
        (GOOD[:1], "power of two, from 2 up, not 1"),
        (np.broadcast_to(0j, (2**17, 64, 64)), "131,072 matrices are past the limit of 2.16"),
        (np.broadcast_to(0j, (2**16, 64, 64)), "268,435,456 entries"),
        (np.ones((2, 1, 257)), "256 for num_tx"),
        ("qsm", "must hold numbers"),
    ],
)
def test_bad_matrices_name_the_cause(matrices, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rcsm.MatrixScheme(matrices)


def test_matrices_are_used_as_they_are_and_kept_from_change():
    given = GOOD * 3
    scheme = rcsm.MatrixScheme(given, "mine", 1)
    assert_allclose(rcsm.modulate(scheme, [[1, 1, 0]])[0], given[6])
    assert scheme.energy == pytest.approx((abs(given) ** 2).sum() / 16)
    given[:] = 0
    assert scheme.matrices.all() and not scheme.matrices.flags.writeable
    copy = pickle.loads(pickle.dumps(scheme))
    assert (copy, hash(copy), copy.name) == (scheme, hash(scheme), "mine")
    assert copy != rcsm.MatrixScheme(GOOD)


def test_what_the_schemes_send():
    a, b = constellation_points("qpsk")[[1, 2]]
    assert_allclose(rcsm.modulate(schemes.ssk(5), [[1, 0]])[0], [[0, 0, 1, 0, 0]])
    assert_allclose(rcsm.modulate(schemes.gssk(4, 2), [[1, 1]])[0], [[0, 1, 1, 0]])
    quadrature = rcsm.modulate(schemes.qsm(4), [[1, 1, 0, 1, 0, 1]])[0]
    assert_allclose(quadrature, [[0, 1j * a.imag, 0, a.real]], atol=1e-7)
    word = np.array([[a, b], [-b.conj(), a.conj()]])
    assert_allclose(schemes.alamouti().matrices[0b0110], word, atol=1e-7)
    pairs = [0, 1], [2, 3], [1, 2], [3, 0]
    for matrix, pair, angle in zip(
        schemes.stbc_sm(4).matrices[6::16], pairs, (0, 0, 0.61, 0.61), strict=True
    ):
        assert_allclose(matrix, word @ np.eye(4)[pair] * np.exp(1j * angle), atol=1e-7)


def least_determinant(scheme):
    x = scheme.matrices.astype(complex)
    one, other = np.triu_indices(len(x), 1)
    d = x[one] - x[other]
    return np.linalg.det(d @ d.conj().swapaxes(1, 2)).real.min()


@pytest.mark.parametrize(("num_tx", "constellation"), [(3, "bpsk"), (4, "qpsk"), (6, "bpsk")])
def test_no_angle_gives_stbc_sm_a_larger_least_determinant(num_tx, constellation):
    tried = (schemes.stbc_sm(num_tx, constellation, one) for one in np.arange(0.02, 3.1, 0.04))
    best = max(map(least_determinant, tried))
    assert least_determinant(schemes.stbc_sm(num_tx, constellation)) > 0.99 * best > 0


@pytest.mark.parametrize(("name", "angle"), [("bpsk", 1.57), ("8psk", 0.30), ("16qam", 0.75)])
def test_the_angles_of_stbc_sm(name, angle):
    assert schemes.stbc_sm(4, name) == schemes.stbc_sm(4, name, angle)


@pytest.mark.parametrize(
    ("name", "least", "penalty"),
    [("8qam", 2 / 6**0.5, 1), ("32qam", 2 / 20**0.5, 7 / 6), ("16psk", 2 * np.sin(np.pi / 16), 1)],
)
def test_constellations_for_simulation(name, least, penalty):
    points = constellation_points(name)
    near, bits = np.isclose(abs(points[:, None] - points), least), label_bits(len(points))
    assert np.sort(abs(points[:, None] - points))[:, 1] == pytest.approx(least)
    wrong = (bits[:, None] != bits).sum(axis=2)
    assert ((wrong * near).sum(axis=1) / near.sum(axis=1)).mean() == pytest.approx(penalty)


def test_a_scheme_from_a_name_or_a_file(tmp_path):
    assert schemes.make("STBC-SM", num_tx=4, slot_length=2, codebook=None) == schemes.stbc_sm(4)
    assert schemes.make("V-BLAST", num_tx=3) == rcsm.Scheme(3, 3)
    np.save(tmp_path / "mine.npy", GOOD)
    savemat(tmp_path / "one.mat", {"X": GOOD, "snr": [1, 2]})
    savemat(tmp_path / "two.mat", {"X": GOOD[::-1], "Y": GOOD})
    savemat(tmp_path / "pages.mat", {"X": GOOD.transpose(1, 2, 0)})
    for given in (GOOD, tmp_path / "mine.npy", f"{tmp_path}/one.mat", f"{tmp_path}/two.mat:Y"):
        assert schemes.make(given, num_tx=4) == rcsm.MatrixScheme(GOOD)
    with pytest.warns(UserWarning, match="8 pages, each with 2 rows"):
        assert schemes.make(tmp_path / "pages.mat") == rcsm.MatrixScheme(GOOD)
    np.save(tmp_path / "twice.npy", changed(1, GOOD[0]))
    (tmp_path / "cut.npy").write_bytes((tmp_path / "mine.npy").read_bytes()[:-9])
    for name, cause in {
        "two.mat": "two.mat:VARIABLE",
        "two.mat:Z": r"holds X \(8, 2, 4\), Y",
        "twice.npy": "twice.npy: matrix 1 repeats",
        "cut.npy": "cut.npy: .*cut off",
        "none.npy": "there is no file",
        "": "folder",
    }.items():
        with pytest.raises(ValueError, match=cause):
            schemes.make(f"{tmp_path}/{name}")


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        ("qms", {}, "one of rcsm, sm, "),
        ("qsm", {}, "qsm needs num_tx"),
        ("qsm", {"num_tx": 6}, "power of two"),
        ("qsm", {"num_tx": 4, "constellation": "8psk"}, "point on an axis"),
        ("ssk", {"num_tx": 1}, "carries no bits"),
        ("ssk", {"num_tx": 4, "constellation": "qpsk"}, "takes no constellation"),
        ("alamouti", {"num_tx": 4}, "has num_tx = 2, not 4"),
        ("gssk", {"num_tx": 64, "num_active": 8}, "has 32 bits a slot, and the limit"),
        ("stbc_sm", {"num_tx": 4, "constellation": "256qam"}, "has 18 bits a slot"),
    ],
)
def test_bad_settings_name_the_cause(kind, settings, cause):
    with pytest.raises(ValueError, match=cause):
        schemes.make(kind, **settings)


def test_what_serves_rcsm_only_says_so():
    scheme = schemes.qsm(4)
    _, y, h = sent_over_rayleigh(scheme, 2, 0.1, 3)
    settings = [{"method": name} for name in ("cavi", "ml", "mixture_ml", "lmmse_sic")]
    calls = [
        *(
            lambda each=each: rcsm.demodulate(scheme, y, h, 0.1, **each)
            for each in (*settings, {"search": "all"}, {"equalizer": "zf"})
        ),
        lambda: rcsm.detect_indices(scheme, y, h, 0.1),
        lambda: rcsm.transmit(scheme, [b"x"]),
        lambda: rcsm.receive(scheme, y[:, 0]),
        lambda: rcsm.best_codebook(scheme, h, 0.1),
        lambda: rcsm.theory.published(scheme, 4, 10),
        lambda: rcsm.cavi_detector(scheme, 2),
        lambda: rcsm.error_counter(scheme, compare="indices"),
    ]
    for call in calls:
        with pytest.raises((TypeError, ValueError), match=r"serves RCSM only.*QSM 4 qpsk"):
            call()
