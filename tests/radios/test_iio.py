"""The commands and examples through GNU Radio's real IIO blocks, on a stand-in for libiio."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.rcsm.blocks import run_flowgraph
from support.grc import load_top_block
from support.radio_commands import link_flags, mixing_channel, over_the_air, run_rcsm, write_payload
from support.radio_drivers import build_library

pytest.importorskip("gnuradio.iio")

URI = "usb:air=air,log=log"
TUNING = ["--sample-rate", 2.5e6, "--frequency", 915e6]


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    return build_library("libiio_stand_in.cc", tmp_path_factory.mktemp("iio") / "stand_in.so")


@pytest.fixture(autouse=True)
def _in_each_radios_process(stand_in, tmp_path, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", str(stand_in))
    monkeypatch.chdir(tmp_path)


def written():
    """(device, attribute, value), in order."""
    return [tuple(line.split()) for line in Path("log").read_text().splitlines()]


def put_on_air(sent):
    """`sent` is (channels, samples). The receiver has 12 bits."""
    air = over_the_air(mixing_channel(len(sent)) @ sent).T.astype(np.complex64).copy()
    np.rint(2048 * air.view(np.float32)).astype(np.int16).tofile("air")


def send_to_air(channels):
    parts = np.fromfile("air", np.int16).astype(np.float32) / 32768
    sent = parts.view(np.complex64).reshape(-1, channels)
    put_on_air(sent[: np.flatnonzero(sent.any(axis=1))[-1] + 1].T)


def test_a_file_crosses_the_examples(tmp_path, example):
    sent, received = write_payload(tmp_path / "sent", 2500), tmp_path / "received"
    settings = {"uri": URI, "waveform": "ofdm"}
    run_flowgraph(load_top_block(example("iio_transmit_2ch"))(path=str(sent), repeat=1, **settings))
    assert ("ad9361-phy", "out_voltage1_hardwaregain", "-30") in written()
    send_to_air(2)
    run_flowgraph(load_top_block(example("iio_receive_2ch"))(path=str(received), **settings))
    assert received.read_bytes() == sent.read_bytes()


@pytest.mark.parametrize("channels", [2, 4])
def test_a_file_crosses_the_commands_and_leaves_the_radio_silent(tmp_path, capsys, channels):
    sent, received = write_payload(tmp_path / "sent", 1500), tmp_path / "received"
    device, flags = f"iio:{URI},board={channels + 1}", [*link_flags(channels), *TUNING]
    result = run_rcsm(capsys, "transmit", sent, device, *flags, "--gain", -20)
    assert (result.status, result.err) == (0, "")
    last_chip = "ad9361-phy-B" if channels == 4 else "ad9361-phy"
    assert (last_chip, "out_voltage1_hardwaregain", "-20.0") in written()
    assert (last_chip, "out_altvoltage1_TX_LO_frequency", "915000000") in written()
    # Every tone generator is muted before the buffer opens, and so whenever that closes.
    before = written()[: written().index(("cf-ad9361-dds-core-lpc", "buffer", "open"))]
    muted = {entry[:2] for entry in before if entry[1].endswith("_scale") and entry[2] == "0"}
    assert len(muted) == 4 * channels
    assert written()[-1] == ("cf-ad9361-dds-core-lpc", "buffer", "closed")
    send_to_air(channels)

    result = run_rcsm(capsys, "receive", device, received, "--rx", channels, *flags)
    assert result.status == 0 and received.read_bytes() == sent.read_bytes()
    assert (last_chip, "in_voltage1_gain_control_mode", "manual") in written()
    assert (last_chip, "in_voltage_sampling_frequency", "2500000") in written()
    if channels == 4:
        steps = [(chip, value) for chip, key, value in written() if key == "multichip_sync"]
        assert steps == [(chip, step) for step in "012345" for chip in (last_chip, "ad9361-phy")]
        assert written()[-3] == (last_chip, "ensm_mode", "fdd")


@pytest.mark.parametrize(
    ("command", "fault", "message"),
    [
        ("receive", "fail=rate", "Unable to set BB rate"),
        ("transmit", "refuse=rf_port", "it refused out_voltage0_rf_port_select=TX/RX"),
        ("receive", "ignore=RX_LO", "it tuned to 2400000000 Hz, not 915000000"),
        ("transmit", "fail=registers", "Failed to read underflow status register"),
        ("transmit", "fail=stream", "Unable to push buffer: Broken pipe"),
        ("transmit", "fail=stall", "the radio took no samples for 3 s"),
    ],
)
def test_a_radio_that_fails_ends_the_command(tmp_path, capsys, command, fault, message):
    device, sent = f"iio:{URI},{fault}", write_payload(tmp_path / "sent", 10)
    places = [sent, device, "--repeat", 0] if command == "transmit" else [device, "a", "--rx", 2]
    flags = [*link_flags(2), "--sample-rate", 6e5, "--frequency", 915e6, "--antenna", "TX/RX"]
    result = run_rcsm(capsys, command, *places, *flags)
    assert (result.status, result.out) == (1, "")
    assert result.err == f"rcsm: error: {device}: {message}\n"


@pytest.mark.parametrize(
    ("fault", "message"),
    [("registers", "Failed to read overflow status"), ("stream", "Unable to refill buffer")],
)
def test_what_came_before_a_failure_is_kept(tmp_path, capsys, fault, message):
    payload = write_payload(tmp_path / "sent", 2000)
    assert run_rcsm(capsys, "transmit", payload, "tx", *link_flags(2)).status == 0
    put_on_air(np.split(np.fromfile("tx.sigmf-data", np.complex64).reshape(-1, 2), 2)[0].T)
    arguments = [f"iio:{URI},fail={fault}", "copy", "--rx", 2, *link_flags(2), *TUNING]
    result = run_rcsm(capsys, "receive", *arguments)
    assert result.status == 1 and message in result.err and "0x" not in result.err
    assert Path("copy.partial").read_bytes() == payload.read_bytes()[:1000] + bytes(1000)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("device", "flags", "message"),
    [
        ("iio:", [], "does not say which radio"),
        ("iio:ip:", [], "does not say which radio"),
        (f"iio:{URI}", ["--gain", 10], "gain must be from -89.75 to 0, not 10"),
        (f"iio:{URI}", ["--tx", 4], "sample_rate must be from 2.084e+06"),
        (f"iio:{URI}", ["--clock-source", "external"], "has no --clock-source"),
    ],
)
def test_what_cannot_work_is_refused_unopened(tmp_path, capsys, device, flags, message):
    flags = [*link_flags(2), "--sample-rate", 1e6, "--frequency", 915e6, *flags]
    result = run_rcsm(capsys, "transmit", write_payload(tmp_path / "sent", 1), device, *flags)
    assert result.status and message in result.err and not Path("log").exists()
