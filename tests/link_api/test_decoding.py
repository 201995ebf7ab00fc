"""The work that a failed burst is given, and the receiver's keywords."""

import inspect

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link.modem import Modem
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.hostile import AIRS, Air, send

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
