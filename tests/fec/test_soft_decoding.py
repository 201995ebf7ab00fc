import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.fec import reference
from gnuradio.rcsm.fec.code import DECODED_LLR
from gnuradio.rcsm.fec.registry import CODES

pytestmark = pytest.mark.kernels


def received(coded, deviation, rng):
    return (2.0 * coded - 1) * deviation**2 / 2 + deviation * rng.normal(size=coded.shape)


@pytest.mark.parametrize(("length", "rate"), [(648, "1/2"), (1296, "2/3"), (1944, "5/6")])
def test_ldpc_extrinsic_llrs_equal_the_reference(length, rate):
    rng, code = np.random.default_rng(0), rcsm.LdpcCode(length, rate, max_iterations=2)
    llrs = received(code.encode(rng.integers(2, size=(4, code.k))), 2.2, rng)
    errors = abs(code.decode_soft(llrs) - (reference.ldpc_beliefs(llrs, rate, 2) - llrs))
    # Levels are 1/32 apart, each step rounds down, and a bit sums up to 12 checks.
    assert errors.mean() < 0.1 and np.quantile(errors, 0.99) < 0.5


def test_a_decoded_word_is_sure_and_an_empty_one_says_nothing():
    rng, code = np.random.default_rng(1), rcsm.LdpcCode(648)
    words = code.encode(rng.integers(2, size=(3, code.k)))
    llrs = received(words, 3.5, rng)
    llrs[1], llrs[2] = 0, np.where(words[2], np.inf, -np.inf)
    expected = np.where(words, 64, -64) * [[1], [0], [1]]
    np.testing.assert_array_equal(code.decode_soft(llrs), expected)


@pytest.mark.parametrize("name", [name for name in CODES if name.startswith("ldpc")])
def test_a_packet_tells_which_of_its_words_have_decoded(name):
    rng, code, count = np.random.default_rng(2), CODES[name], 4400
    bits = rng.integers(2, size=count, dtype=np.uint8)
    coded = code.encode(bits)
    llrs = received(coded, 6, rng)
    llrs[:1000] = received(coded[:1000], 1, rng)
    found, half = code.decode_soft(llrs, count), len(coded) // 2
    assert not found.decoded[0] and found.decoded[1:].all()
    assert abs(found.extrinsic[:1000]).max() <= 30
    np.testing.assert_array_equal(
        found.extrinsic[half:], np.where(coded, 1, -1)[half:] * DECODED_LLR
    )
    np.testing.assert_array_equal(found.bits[count // 2 :], bits[count // 2 :])


@pytest.mark.parametrize("count", [0, 3, 506, 1300])
def test_bcjr_equals_the_reference(count):
    rng, code = np.random.default_rng(3), CODES["convolutional"]
    llrs = received(code.encode(rng.integers(2, size=count, dtype=np.uint8)), 2.4, rng)
    found = code.decode_soft(llrs, count)
    np.testing.assert_allclose(found.extrinsic, reference.bcjr(llrs).clip(-30, 30), atol=1e-3)
    np.testing.assert_array_equal(found.bits, reference.viterbi(llrs[None])[0])
