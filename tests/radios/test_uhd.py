"""The UHD examples and commands, on stand-ins that check each call against the installed gr-uhd."""

import json

import numpy as np
import pytest
from gnuradio.rcsm.blocks import run_flowgraph
from scipy.signal import resample_poly
from support.grc import load_top_block
from support.impairments import impair
from support.radio_commands import link_flags, mixing_channel, run_rcsm, write_payload
from support.uhd_stand_in import Usrps, check_call, uhd

TUNING = ["--sample-rate", 1e6, "--frequency", 915e6]


@pytest.fixture(autouse=True)
def usrps(monkeypatch, tmp_path_factory):
    return Usrps(monkeypatch, tmp_path_factory.mktemp("usrps"))


def assert_timed_bursts(sink, count, rate=1e6):
    """What usrp_sink needs: bursts that tile the stream, each with a time after the last's end."""
    lengths, times = sink.tags(*sink.length_tag), sink.tags("tx_time")
    ends = np.cumsum([length for _, length in lengths]).tolist()
    assert len(lengths) == count and ends[-1] == sink.samples().shape[1]
    assert [offset for offset, _ in lengths] == [0, *ends[:-1]] == [offset for offset, _ in times]
    starts = np.array([sum(time) for _, time in times])
    assert starts[0] > 1000.2  # the stand-in's clock starts at 1000
    assert (np.diff(starts) > np.diff([0, *ends[:-1]]) / rate).all()


def assert_tuned(usrp, channels, gain):
    assert usrp.called("set_samp_rate") == [(1e6,)]
    assert usrp.called("set_center_freq") == [(915e6, channel) for channel in range(channels)]
    assert usrp.called("set_gain") == [(gain, channel) for channel in range(channels)]
    order = [call[0] for call in usrp.calls]
    # Changing the clock or the rate afterwards would disturb the shared time.
    later = order[order.index("set_time_unknown_pps") :]
    assert not {"set_samp_rate", "set_clock_source", "set_time_source"} & set(later)
    if channels == 4:
        for method in ("set_clock_source", "set_time_source"):
            assert usrp.called(method) == [("external", 0), ("external", 1)]


def test_the_check_rejects_what_gr_uhd_would():
    check_call("sink", "set_start_time", (uhd.time_spec(1.0),))
    for method, arguments in [("set_start_time", (1.0,)), ("set_gain", (1.0, 0, 0, 0))]:
        with pytest.raises(AssertionError):
            check_call("sink", method, arguments)
    with pytest.raises(AttributeError):
        check_call("sink", "set_sample_rate", (1e6,))


@pytest.mark.parametrize("channels", [2, 4])
def test_a_file_crosses_the_examples(tmp_path, usrps, example, channels):
    sent, received = write_payload(tmp_path / "sent", 2500), tmp_path / "received"
    address = "addr0=first,addr1=second" if channels == 4 else "addr=first"
    settings = {"address": address, "frequency": 915e6, "gain": 30.0}
    transmit = load_top_block(example(f"uhd_transmit_{channels}ch"))
    run_flowgraph(transmit(path=str(sent), repeat=2, **settings))
    (sink,) = usrps.opened
    assert_tuned(sink, channels, 30)
    assert_timed_bursts(sink, 6)
    assert sink.called("get_samp_rate")

    usrps.put_on_air(impair(sink.samples(), mixing_channel(channels), snr_db=25, start=300))
    receive = load_top_block(example(f"uhd_receive_{channels}ch"))
    run_flowgraph(receive(path=str(received), **settings))
    source = usrps.opened[1]
    assert_tuned(source, channels, 30)
    assert received.read_bytes() == sent.read_bytes()


def test_a_file_crosses_the_commands(tmp_path, usrps, capsys):
    sent, received = write_payload(tmp_path / "sent", 2500), tmp_path / "received"
    device = "uhd:addr0=first,addr1=second"
    flags = [*link_flags(4), *TUNING, "--gain", 12, "--antenna", "TX/RX", "--bandwidth", 2e6]
    flags += ["--clock-source", "external", "--time-source", "external", "--subdev", "A:0 B:0"]
    assert run_rcsm(capsys, "transmit", sent, device, *flags).status == 0
    (sink,) = usrps.opened
    assert sink.device == "addr0=first,addr1=second"
    assert_timed_bursts(sink, 3)

    usrps.put_on_air(impair(sink.samples(), mixing_channel(4), snr_db=25, start=300))
    flags += ["--rx", 4, "--record", tmp_path / "kept"]
    assert run_rcsm(capsys, "receive", device, received, *flags).status == 0
    (capture,) = json.loads((tmp_path / "kept.sigmf-meta").read_text())["captures"]
    assert capture == {
        "core:sample_start": 0,
        "core:frequency": 915e6,
        "rcsm:radio_time": [1, 0.25],
    }
    assert received.read_bytes() == sent.read_bytes()
    for usrp in usrps.opened:
        assert_tuned(usrp, 4, 12)
        assert usrp.called("set_subdev_spec") == [("A:0 B:0", 0), ("A:0 B:0", 1)]
        assert usrp.called("set_antenna")[3] == ("TX/RX", 3)
        assert usrp.called("set_bandwidth")[3] == (2e6, 3)


def test_bursts_are_resampled_for_a_usrp_that_cannot_make_the_rate(tmp_path, usrps, capsys):
    sent, rate = write_payload(tmp_path / "sent", 5000), 245.76e6 / 246
    flags = [*link_flags(2), *TUNING]
    device = "uhd:type=x4xx,master_clock_rate=245.76e6"
    assert run_rcsm(capsys, "transmit", sent, device, *flags).status == 0
    (sink,) = usrps.opened
    samples, lengths = sink.samples(), sink.tags("packet_len")
    starts = [offset for offset, _ in lengths]
    assert starts == [0, *np.cumsum([length for _, length in lengths[:-1]])] and len(starts) == 5
    assert (np.diff([sum(time) for _, time in sink.tags("tx_time")]) > np.diff(starts) / rate).all()
    # The USRP pauses between bursts, which must therefore part where they are silent.
    assert all(np.abs(samples[:, start - 20 : start]).max() < 1e-3 for start in starts[1:])

    usrps.put_on_air(resample_poly(samples, 1025, 1024, axis=1))
    result = run_rcsm(capsys, "receive", "uhd:type=x300", tmp_path / "got", "--rx", 2, *flags)
    assert result.status == 0 and not result.err.count("warning")


def test_a_master_and_a_slave_on_a_mimo_cable(tmp_path, usrps, capsys):
    sources = ["--clock-source", "internal,mimo", "--time-source", ",mimo"]
    arguments = [write_payload(tmp_path / "sent", 1), "uhd:addr0=a,addr1=b", *link_flags(2)]
    result = run_rcsm(capsys, "transmit", *arguments, *TUNING, *sources)
    assert (result.status, result.err) == (0, "")
    (sink,) = usrps.opened
    assert sink.called("set_clock_source") == [("internal", 0), ("mimo", 1)]
    assert sink.called("set_time_source") == [("mimo", 1)]
    assert sink.called("set_time_now")[0][1] == 0 and not sink.called("set_time_unknown_pps")


@pytest.mark.parametrize("device", ["uhd:", "uhd:addr=", "uhd:num_recv_frames=64"])
def test_a_device_that_names_no_radio_is_not_searched_for(tmp_path, usrps, capsys, device):
    result = run_rcsm(capsys, "receive", device, tmp_path / "a", "--rx", 2, *link_flags(2), *TUNING)
    assert result.status == 2 and "does not say which radio" in result.err
    assert not usrps.opened


@pytest.mark.parametrize(
    ("device", "flags", "status", "message"),
    [
        ("type=b200", ["--gain", 90], 1, "gain must be from 0 to 76, not 90"),
        ("type=b200", ["--frequency", 2450], 1, "frequency must be from 7e+07 to 6e+09, not 2450"),
        ("type=b200", ["--sample-rate", 999_600], 0, "runs at 1000000 samples a second, not"),
        ("type=x300", ["--sample-rate", 300e6], 2, "0.6667 times the signal's own sample rate"),
        ("type=b200,serial0=a,serial1=b", [], 2, "only N2x0, X3x0, N3x0 or X4x0"),
        ("serial0=a,serial1=b", [], 1, "UHD opened 1 of the 2 USRPs"),
        ("addr0=a,addr1=b", ["--clock-source", "a,b,c"], 2, "one for each of the 2 USRPs"),
        ("addr0=a,addr1=b", [], 0, "share a reference"),
        ("addr=a,fault=unlocked", ["--clock-source", "external"], 1, "did not lock to the clock"),
        ("addr0=a,addr1=b,fault=apart", [], 1, "the time of USRP 1 is +0.4"),
        ("addr=a,fault=off_tune", [], 1, "it tuned to 915100000 Hz, not 915000000"),
        ("addr=a,fault=late", ["--lead", 0.05], 1, "too late to be sent; raise the lead from 0.05"),
        ("addr=a,fault=stall", [], 1, "the radio took no samples for 3.2 s"),
    ],
)
def test_what_uhd_would_pass_over_is_said(tmp_path, capsys, device, flags, status, message):
    sent = write_payload(tmp_path / "sent", 1)
    result = run_rcsm(capsys, "transmit", sent, f"uhd:{device}", *link_flags(2), *TUNING, *flags)
    assert result.status == status and message in result.err
    assert ("Sent" in result.out) == (status == 0)


def test_a_source_that_only_logs_its_errors_ends_the_command(tmp_path, capsys):
    arguments = ["uhd:addr=a,fault=stall", tmp_path / "a", "--rx", 2, *link_flags(2), *TUNING]
    result = run_rcsm(capsys, "receive", *arguments, "--timeout", 0.5)
    assert result.status == 1 and "No burst" not in result.err
    assert result.err.endswith("LATE_COMMAND; the radio gave no samples for 3 s\n")
