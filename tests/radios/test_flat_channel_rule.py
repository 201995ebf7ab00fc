"""The rule in docs/radios.md: echoes leave interference of about 1.8 (τR)² times the signal."""

import json

import numpy as np
import pytest
from support.impairments import impair
from support.radio_commands import link_flags, run_rcsm, write_payload
from support.recordings import read_interleaved, write_pair


@pytest.mark.parametrize("spread_in_symbols", [0.04, 0.08])
def test_echoes_cap_the_snr_as_the_guide_says(tmp_path, capsys, spread_in_symbols):
    sent, flags = write_payload(tmp_path / "sent", 1000), link_flags(2)
    run_rcsm(capsys, "transmit", sent, tmp_path / "tx", *flags)
    tx = np.pad(read_interleaved(tmp_path / "tx.sigmf-data", 2), ((0, 0), (0, 50)))
    # Two equal paths, τ before and after their mean delay, which neither add nor cancel.
    spread = 2 * spread_in_symbols
    rx = impair(tx, np.eye(2), delay=1 - spread) + impair(tx, 1j * np.eye(2), delay=1 + spread)
    write_pair(tmp_path / "rx", rx)
    result = run_rcsm(capsys, "receive", tmp_path / "rx", tmp_path / "out", *flags, "--json")
    # The receiver's SNR is summed over both antennas' signal, against the noise of one.
    expected = -10 * np.log10(1.8 * spread_in_symbols**2) + 3
    assert json.loads(result.out)["signal"]["snr_db"] == pytest.approx(expected, abs=2)
