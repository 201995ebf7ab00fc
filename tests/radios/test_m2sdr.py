"""An M2SDR's words through GNU Radio's real Soapy sink, on the test driver."""

import numpy as np
import pytest
from support.radio_commands import run_rcsm, write_payload
from support.recordings import read_interleaved

LINK = ["--waveform", "switched", "--tx", 4, "--active", 1, "--slot-length", 8, "--switched"]
FLAGS = [*LINK, "--datatype", "m2sdr", "--control-offset", 9]
TUNING = ["--sample-rate", 1e6, "--frequency", 915e6]


@pytest.fixture(autouse=True)
def only_the_test_driver(soapy_variables, tmp_path, monkeypatch):
    for name, value in soapy_variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    write_payload(tmp_path / "file", 5000)


def test_the_driver_gets_every_bit_of_the_file(capsys):
    assert run_rcsm(capsys, "transmit", "file", "words", *FLAGS).status == 0
    done = run_rcsm(capsys, "transmit", "file", "soapy:driver=rcsm_test,air=air", *FLAGS, *TUNING)
    assert done.status == 0, done.err
    sent = read_interleaved("air", 2)
    words = np.fromfile("words", "<i2").reshape(-1, 2, 2) @ [1, 1j]
    # The zeros that follow a pause or the end enable no pin, as every word of ours does.
    np.testing.assert_array_equal(sent[:, sent.any(axis=0)], words.T)


def test_a_radio_at_another_rate_is_refused(capsys):
    radio = "soapy:driver=rcsm_test,air=air,master=15.625e6"
    done = run_rcsm(capsys, "transmit", "file", radio, *FLAGS, *TUNING)
    assert done.status
    assert "control words cannot be resampled" in done.err
