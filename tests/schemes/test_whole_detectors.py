"""Detectors that give symbols, bits or LLRs themselves: the user's, and LMMSE with SIC."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import schemes
from gnuradio.rcsm.modem.registry import find_method
from numpy.testing import assert_allclose, assert_array_equal
from support.matrix_schemes import bit_errors, sent_over_rayleigh

GSM = rcsm.Scheme(4, 2, 2, "16qam", "balanced")


def mmse(scheme, y, h, noise_var, loading=1.0):
    adjoint = h.conj().swapaxes(1, 2)
    gram = adjoint @ h + loading * noise_var[:, None, None] * np.eye(scheme.num_tx)
    return np.linalg.solve(gram, adjoint @ y.swapaxes(1, 2)).swapaxes(1, 2)


@pytest.mark.parametrize("scheme", [schemes.vblast(3), schemes.gsm(4, 2, "8psk"), schemes.qsm(4)])
@pytest.mark.parametrize("soft", [True, "own"])
def test_symbols_are_only_sliced(scheme, soft):
    bits, y, h = sent_over_rayleigh(scheme, 4, 0.1, 2000)
    labels = np.indices((2,) * scheme.bits_per_slot).reshape(scheme.bits_per_slot, -1).T
    x = mmse(scheme, y, h, np.full(len(y), 0.1))
    nearest = (abs(x[:, None] - rcsm.modulate(scheme, labels)) ** 2).sum(axis=(2, 3)).argmin(axis=1)
    found = rcsm.demodulate(scheme, y, h, 0.1, mmse, soft=soft)
    assert_array_equal(found.bits, labels[nearest])
    assert_array_equal(found.llrs, 6.0 * found.bits - 3)
    assert found.symbol_step == "detector"
    assert (found.bits != bits).sum() > 1.5 * bit_errors(scheme, bits, y, h, 0.1).sum()


@pytest.mark.parametrize("scheme", [GSM, schemes.alamouti()])
def test_llrs_and_bits_come_back_as_given(scheme):
    bits, y, h = sent_over_rayleigh(scheme, 4, 0.001, 50)
    llrs = np.random.default_rng(0).normal(size=bits.shape).astype(np.float32)
    llrs[0, 0] = np.inf
    found = rcsm.demodulate(scheme, y, h, 0.001, lambda *_: {"llrs": llrs})
    assert_array_equal(found.llrs, llrs.clip(-50, 50))
    assert_array_equal(found.bits, llrs > 0)
    found = rcsm.demodulate(scheme, y, h, 0.001, lambda *_: {"bits": 1 - bits}, soft=False)
    assert_array_equal(found.bits, 1 - bits)
    assert found.llrs is None


def test_symbols_follow_the_order_of_the_antennas_given():
    bits, y, h = sent_over_rayleigh(GSM, 4, 0, 50)
    true = rcsm.demodulate(GSM, y, h, 0)
    answer = {"active": true.active[:, ::-1], "symbols": true.symbols[..., ::-1]}
    assert_array_equal(rcsm.demodulate(GSM, y, h, 0, lambda *_: answer).bits, bits)
    assert_array_equal(rcsm.detect_indices(GSM, y, h, 0, lambda *_: answer).active, true.active)
    assert rcsm.demodulate(GSM, y, h, 0, lambda *_: true.active).symbol_step == "auto"


def test_packets_are_lost_by_the_detectors_own_symbols():
    scheme, sent = schemes.vblast(2), [b"hello" * 9]
    for waveform in ("single_carrier", "ofdm"):
        x = rcsm.transmit(scheme, sent, waveform=waveform, code="ldpc-1/2")
        y = np.pad(x, ((500, 500), (0, 0))) @ np.array([[1, 0.3], [0.2j, 1]])
        y = y + np.random.default_rng(0).normal(0, 1e-3, y.shape)
        for method, expected in (mmse, sent), (lambda *given: -mmse(*given), []):
            got = rcsm.receive(scheme, y, waveform=waveform, method=method)
            assert [packet.payload for packet in got.packets] == expected


def test_parameters_are_options_and_priors_are_passed_on():
    def mine(scheme, y, h, noise_var, gain: float = 1, flip=False, table=None, priors=None):
        return {"llrs": priors * gain * (-1 if flip else 1)}

    assert [(one.name, one.kind) for one in find_method(mine).options] == [
        ("gain", float),
        ("flip", bool),
    ]
    bits, y, h = sent_over_rayleigh(GSM, 4, 0.1, 5)
    found = rcsm.demodulate(GSM, y, h, 0.1, mine, gain=0.5, flip=True, priors=bits + 1.0)
    assert_array_equal(found.llrs, -0.5 * (bits + 1.0))
    with pytest.raises(TypeError, match=r"no option 'gian'; did you mean 'gain'"):
        rcsm.demodulate(GSM, y, h, 0.1, mine, gian=2)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (np.zeros((3, 18)), r'float64 \(3, 18\); it must .* \{"llrs": llrs\}'),
        ({"llr": 0}, "keys must be among active, symbols, bits, llrs"),
        ({"llrs": np.zeros((3, 4))}, r"llrs as float64 \(3, 4\); they must be .* \(3, 18\)"),
        ({"llrs": np.full((3, 18), np.nan)}, "nan among the llrs of slot 0"),
        ({"bits": np.full((3, 18), -1)}, "-1 among the bits"),
        (np.full((3, 2, 4), np.inf), "inf among the symbols"),
    ],
)
def test_a_bad_answer_names_the_cause(answer, cause):
    _, y, h = sent_over_rayleigh(GSM, 4, 0.1, 3)
    with pytest.raises(ValueError, match=cause):
        rcsm.demodulate(GSM, y, h, 0.1, lambda *_: answer)


def textbook_sic(points, y, h, noise_var):
    """One vector, with a new filter for each layer."""
    left, symbols = list(range(h.shape[1])), np.zeros(h.shape[1], complex)
    while left:
        inverse = np.linalg.inv(h[:, left].conj().T @ h[:, left] + noise_var * np.eye(len(left)))
        best = int(inverse.diagonal().real.argmin())
        weights, antenna = inverse[best] @ h[:, left].conj().T, left.pop(best)
        symbols[antenna] = weights @ y / (weights @ h[:, antenna])
        y = y - h[:, antenna] * points[abs(points - symbols[antenna]).argmin()]
    return symbols


def test_sic_equals_the_textbook():
    scheme = schemes.vblast(4, "16qam")
    _, y, h = sent_over_rayleigh(scheme, 4, 0.03, 100)
    expected = [
        textbook_sic(scheme.points, *each, 0.03) for each in zip(y[:, 0], h + 0j, strict=True)
    ]
    found = rcsm.demodulate(scheme, y, h, 0.03, "lmmse_sic")
    assert_allclose(found.symbols[:, 0], expected, atol=1e-4)
    assert_array_equal(found.llrs > 0, found.bits)


@pytest.mark.parametrize("scheme", [schemes.vblast(4), rcsm.Scheme(4, 2, 2)])
def test_sic_lies_between_lmmse_and_ml(scheme):
    sent = sent_over_rayleigh(scheme, 4, 0.05, 5000)
    errors = [bit_errors(scheme, *sent, 0.05, one).sum() for one in ("joint_ml", "lmmse_sic", mmse)]
    assert 1.3 * errors[0] < errors[1] < errors[2] / 1.3
    found = rcsm.demodulate(scheme, *sent[1:], 0.05, "lmmse_sic")
    assert_array_equal(found.llrs > 0, found.bits)
