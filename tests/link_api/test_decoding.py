"""The work that a failed burst is given, and the receiver's keywords."""

import inspect

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import Receiver, decoding, modem
from gnuradio.rcsm.link.modem import Modem
from gnuradio.rcsm.modem.detector import Detector
from gnuradio.rcsm.packet.sequences import scramble
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.hostile import AIRS, SILENCE, Air, send
from support.ofdm_air import gaussian

SCHEME = rcsm.Scheme(2, 1)


@pytest.fixture
def detections(monkeypatch):
    calls, detect = [], Modem.detect
    monkeypatch.setattr(Modem, "detect", lambda *a, **k: calls.append(1) or detect(*a, **k))
    return calls


def received(hostile, waveform, count, **options):
    scheme, _, parts = send(hostile, waveform, count, length=300)
    return rcsm.receive(scheme, np.hstack(parts).T, waveform=waveform, workers=1, **options)


@pytest.mark.parametrize("waveform", ["single_carrier", "ofdm"])
def test_a_burst_whose_channel_cannot_carry_its_rate_is_not_detected(waveform, detections):
    hopeless = Air(constellation="256qam", code="ldpc-5/6", snr_db=4, sizes=(4, 4, 4, 1))
    heard = received(hopeless, waveform, 4)
    assert (heard.counts["bad_payload"], detections) == (4, [])


def test_retries_beyond_the_budget_are_shed_and_counted(detections):
    hostile = AIRS["CIC droop at both ends"]
    ample = received(hostile, "single_carrier", 1)
    assert (ample.counts["packets"], ample.counts["shed_retries"], len(detections)) == (1, 0, 2)
    none = received(hostile, "single_carrier", 1, retry_budget=0)
    assert (none.counts["packets"], len(detections)) == (0, 3)
    assert none.counts["shed_retries"] >= len(WAVEFORMS["single_carrier"].retries)


def test_advice_can_be_turned_off():
    y = rcsm.transmit(SCHEME, [b"x"], waveform="ofdm")
    for advise in True, False:
        (packet,) = rcsm.receive(SCHEME, y, waveform="ofdm", advise=advise).packets
        assert ("advised_mode" in packet.metadata) == advise


@pytest.mark.parametrize("name", ["transmit", "transmitter", "receive", "receiver"])
def test_the_signature_and_the_help_have_every_waveforms_options(name):
    function = getattr(rcsm, name)
    for waveform in WAVEFORMS.values():
        for option in waveform.shared_options + waveform.transmit_options * ("transmit" in name):
            assert option.name in inspect.signature(function).parameters
            assert f"\n    {option.name}: " in inspect.getdoc(function)


def test_a_misspelt_keyword_is_named_with_the_nearest():
    with pytest.raises(
        TypeError, match="receive has no option 'fft_sise'; did you mean 'fft_size'"
    ):
        rcsm.receive(SCHEME, np.zeros((9, 2), complex), fft_sise=64)
    with pytest.raises(TypeError, match="'sampel_rate'; did you mean 'sample_rate'"):
        rcsm.receiver(SCHEME, 2, sampel_rate=1e6)


def test_no_burst_that_could_be_decoded_fails_early(monkeypatch):
    """With one antenna at each end, a good code comes nearest to the capacity."""
    marginal = Air(constellation="256qam", code="ldpc-5/6", snr_db=20, sizes=(1, 1, 1, 1))
    scheme, _, parts = send(marginal, "single_carrier", 12, length=500)
    arrived = rcsm.receive(scheme, np.hstack(parts).T).counts["packets"]
    monkeypatch.setattr(decoding, "carries_its_rate", lambda _: True)
    assert arrived == rcsm.receive(scheme, np.hstack(parts).T).counts["packets"] > 0


def test_a_retry_that_runs_uses_up_its_cost():
    hostile = AIRS["CIC droop at both ends"]._replace(code="none", snr_db=17)
    # The equaliser costs 3 and does not save it; a budget of 4 would allow any one retry.
    ample, tight = (received(hostile, "single_carrier", 1, retry_budget=n) for n in (100, 4))
    assert (ample.counts["packets"], ample.counts["shed_retries"]) == (0, 0)
    assert tight.counts["shed_retries"] > 0


def test_a_burst_that_a_filter_saves_keeps_its_place_in_the_stream():
    scheme, _, parts = send(AIRS["receiver's Q 0.3 samples late"], "ofdm", 2)
    heard = rcsm.receive(scheme, np.hstack(parts).T, waveform="ofdm")
    starts = [packet.metadata["sample"] for packet in heard.packets]
    assert starts == pytest.approx([SILENCE, parts[0].shape[1] + SILENCE], abs=6)


def test_each_burst_of_a_batch_shows_its_own_slots():
    payloads, shown = [bytes([n] * 20) for n in range(4)], []
    receiver = Receiver(SCHEME, 2, shown.append, waveform="ofdm", workers=1)
    receiver.shows_slots = True
    rows = np.ascontiguousarray(rcsm.transmit(SCHEME, payloads, waveform="ofdm", code="none").T)
    receiver.push(list(rows), rows.shape[1])
    receiver.finish()
    for payload, one in zip(payloads, shown, strict=True):
        assert np.packbits(scramble(one.found.bits.ravel())).tobytes()[:20] == payload


def test_many_channels_are_detected_in_parts_with_the_same_result(monkeypatch):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(30, SCHEME.bits_per_slot), dtype=np.uint8)
    h = 100 * gaussian(rng, 10, 2, 2)
    y = rcsm.modulate(SCHEME, bits) @ h.repeat(3, axis=0).transpose(0, 2, 1)
    monkeypatch.setattr(modem, "_MOST_ENTRIES", 4 * 4)
    in_parts = Modem(Detector(SCHEME, 2)).detect(y, h, soft=False)
    assert np.array_equal(in_parts.bits, bits)
