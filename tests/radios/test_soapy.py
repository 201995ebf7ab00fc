"""Packets through GNU Radio's real Soapy sink and source, on the driver beside this file."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import gr, rcsm
from gnuradio.rcsm.blocks import run_flowgraph
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from scipy.signal import resample_poly
from support.radio_commands import link_flags, mixing_channel, over_the_air, run_rcsm, write_payload
from support.recordings import read_interleaved, stored_bytes

RCSM = ["-m", "gnuradio.rcsm"]
TUNING = ["--sample-rate", 1e6, "--frequency", 915e6]


@pytest.fixture(scope="module")
def with_driver(soapy_variables):
    """Runs Python where the test driver is the only Soapy module, since modules load only once."""
    paths = soapy_variables

    def run(*arguments, cwd, fresh_memory=0x5A, meanwhile=None, **variables):
        # glibc fills each allocation with this byte, so no test passes by the luck of the heap.
        # Its thread cache would hand out blocks unfilled.
        heap = {"MALLOC_PERTURB_": str(fresh_memory ^ 0xFF)}
        heap["GLIBC_TUNABLES"] = "glibc.malloc.tcache_count=0"
        command, pipe = [sys.executable, *map(str, arguments)], subprocess.PIPE
        env = {**os.environ, **paths, **heap, **variables}
        with subprocess.Popen(command, cwd=cwd, env=env, stdout=pipe, stderr=pipe, text=True) as p:
            try:
                if meanwhile:
                    meanwhile(p)
                out, err = p.communicate(timeout=120)
            finally:
                p.kill()
        return subprocess.CompletedProcess(command, p.returncode, out, err)

    return run


@pytest.fixture
def in_process(soapy_variables, tmp_path, monkeypatch):
    """For a radio that this process opens, in a process of the radio's own."""
    for name, value in soapy_variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)


def logged(path, event):
    lines = [line.split() for line in path.read_text().splitlines()]
    return [line[1:] for line in lines if line[0] == event]


def assert_tuned(log, channels, gain):
    for event, value in {"rate": "1000000", "frequency": "915000000", "gain": gain}.items():
        assert sorted(logged(log, event)) == [[str(each), value] for each in range(channels)]


def without_pauses(samples):
    """On a busy machine the transmitter may pause, and zeros then follow its burst."""
    return samples[:, samples.any(axis=0)]


def put_on_air(path, samples):
    channel = mixing_channel(len(samples))
    path.write_bytes(stored_bytes(over_the_air(channel @ samples, carrier_offset=0.01) + 0.05))


def recorded(capsys, payload, channels, *flags):
    """What `transmit` writes to a recording."""
    name = payload.with_name("reference")
    assert run_rcsm(capsys, "transmit", payload, name, *link_flags(channels), *flags).status == 0
    return read_interleaved(f"{name}.sigmf-data", channels)


def test_no_other_module_can_load(with_driver, tmp_path):
    code = """
import ctypes, ctypes.util
library, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()
library.SoapySDR_listSearchPaths.restype = ctypes.POINTER(ctypes.c_char_p)
for path in library.SoapySDR_listSearchPaths(ctypes.byref(count))[: count.value]:
    print(path.decode())
"""
    paths = [Path(line) for line in with_driver("-c", code, cwd=tmp_path).stdout.splitlines()]
    assert all(tmp_path.parent in path.parents for path in paths)
    assert [file.name for path in paths for file in path.glob("*")] == ["librcsm_test.so"]


def test_the_sink_gets_every_sample_of_every_channel(with_driver, tmp_path, capsys):
    payload = write_payload(tmp_path / "sent", 20_000)
    expected = recorded(capsys, payload, 4)
    device = "soapy:driver=rcsm_test,air=air,log=log,held=20000"
    flags = ["--gain", 7, "--antenna", "TX", "--bandwidth", 2e6, "--clock-source", "external"]
    arguments = ["transmit", payload, device, *link_flags(4), *TUNING, *flags]
    done = with_driver(*RCSM, *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    sent = read_interleaved(tmp_path / "air", 4)
    np.testing.assert_allclose(without_pauses(sent), without_pauses(expected), 0, 1e-6)
    assert_tuned(tmp_path / "log", 4, "7")
    assert logged(tmp_path / "log", "clock") == [["external"]]
    assert logged(tmp_path / "log", "antenna")[3] == ["3", "TX"]
    assert logged(tmp_path / "log", "bandwidth")[3] == ["3", "2000000"]


def test_a_deep_buffer_is_given_the_time_to_empty(with_driver, tmp_path, capsys):
    payload = write_payload(tmp_path / "sent", 60_000)
    expected = recorded(capsys, payload, 2)
    assert expected.shape[1] > 8e5  # near a second, all of which the buffer takes at once
    device = "soapy:driver=rcsm_test,air=air,buffer=4194304"
    done = with_driver(*RCSM, "transmit", payload, device, *link_flags(2), *TUNING, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    sent = read_interleaved(tmp_path / "air", 2)
    np.testing.assert_array_equal(without_pauses(sent), without_pauses(expected))


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_two_radios_that_cannot_make_the_rate_still_agree(with_driver, tmp_path, waveform):
    """An N310 gives 7.8125 MS/s for 8, and an X410 7.928."""
    payload = write_payload(tmp_path / "sent", 3000)
    flags = [*link_flags(2), "--waveform", waveform, "--sample-rate", 8e6, "--frequency", 915e6]
    radio = "soapy:driver=rcsm_test,air=air,master="
    done = with_driver(*RCSM, "transmit", payload, radio + "15.625e6", *flags, cwd=tmp_path)
    assert done.returncode == 0 and "runs at 7812500 samples a second" in done.stderr
    sent = read_interleaved(tmp_path / "air", 2)[:, :100_000]
    # 245.76 / 31 over 7.8125, to a part in a million.
    put_on_air(tmp_path / "air", resample_poly(sent, 4197, 4136, axis=1, window=("kaiser", 3)))
    flags += ["--rx", 2, "--json", "--timeout", 20]
    done = with_driver(*RCSM, "receive", radio + "245.76e6", "received", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "received").read_bytes() == payload.read_bytes()
    assert abs(json.loads(done.stdout)["signal"]["clock_offset_ppm"]) < 20


@pytest.mark.parametrize(
    ("command", "step", "message"),
    [
        ("receive", "setup", "the test radio fails in setup"),
        ("transmit", "activate", "the test radio fails in activate"),
        ("receive", "stream", "the test radio fails in stream"),
        ("transmit", "error", "Soapy sink error: STREAM_ERROR; the radio took no samples for 3 s"),
        ("transmit", "timeout", "Soapy sink error: TIMEOUT; the radio took no samples for 3 s"),
        ("receive", "timeout", "the radio gave no samples for 3 s"),
        ("transmit", "end", "the test radio fails as it closes"),
    ],
)
def test_a_radio_that_fails_ends_the_command(with_driver, tmp_path, command, step, message):
    device = f"soapy:driver=rcsm_test,fail={step}"
    payload = write_payload(tmp_path / "sent", 10)
    places = [payload, device] if command == "transmit" else [device, "received", "--rx", 2]
    done = with_driver(
        *RCSM,
        command,
        *places,
        *link_flags(2),
        *TUNING,
        cwd=tmp_path,
        GR_CONF_LOG_LOG_LEVEL="critical",
    )
    assert done.returncode == 1 and f"rcsm: error: {device}: {message}\n" in done.stderr
    assert "Traceback" not in done.stderr and "Sent" not in done.stdout
    assert done.stderr.count("\n") < 8


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("end", "the test radio fails as it closes"),
        ("crash", "its driver crashed (Segmentation fault)"),
        ("hang", "the radio gave no samples for 3 s"),
    ],
)
def test_what_came_before_a_failure_is_kept(in_process, capsys, step, message):
    payload = write_payload(Path("sent"), 2000)
    first = np.hsplit(recorded(capsys, payload, 2), 2)[0]
    put_on_air(Path("air"), first)
    device = f"soapy:driver=rcsm_test,air=air,fail={step}"
    result = run_rcsm(capsys, "receive", device, "copy", "--rx", 2, *link_flags(2), *TUNING)
    assert result.status == 1 and result.err.endswith(f"rcsm: error: {device}: {message}\n")
    assert Path("copy.partial").read_bytes() == payload.read_bytes()[:1000] + bytes(1000)
    assert not list(Path().glob(".*"))


def test_scattered_errors_do_not_end_a_reception(in_process, capsys):
    payload = write_payload(Path("sent"), 100)
    put_on_air(Path("air"), np.pad(recorded(capsys, payload, 2), ((0, 0), (16_000, 0))))
    device = "soapy:driver=rcsm_test,air=air,fail=flaky"
    result = run_rcsm(capsys, "receive", device, "copy", "--rx", 2, *link_flags(2), *TUNING)
    assert result.status == 0 and result.err.count("STREAM_ERROR") == 1


def test_one_radio_sends_and_receives_at_once_and_its_recording_follows_a_retune(in_process):
    scheme, device = rcsm.Scheme(2, 1, 4), "soapy:driver=rcsm_test,air=air,sent=sent,log=log"
    put_on_air(Path("air"), rcsm.transmit(scheme, [b"heard"]).T)
    top, heard = gr.top_block(), []
    sink, source = (make(device, 2, 1e6, 915e6) for make in (rcsm.radio_sink, rcsm.radio_source))
    transmitter, recorder = rcsm.transmitter(scheme), rcsm.recording_sink("kept", 2)
    receiver = rcsm.receiver(scheme, 2, on_packet=lambda payload, _: heard.append(payload))
    for port in range(2):
        top.connect((transmitter, port), (sink, port))
        top.connect((source, port), (receiver, port))
        top.connect((source, port), (recorder, port))
    transmitter._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, list(b"up"))))
    retuned_at = []

    def done():
        if heard and not retuned_at:
            top.lock()
            top.unlock()
            retuned_at.append(recorder.samples_written())
            source.set_frequency(2450e6)
            with pytest.raises(RuntimeError, match="gain must be from 0 to 60"):
                source.set_gain(61)
        # The transmitter never ends, so only zeros can have pushed its burst out.
        pushed = Path("sent").stat().st_size > 16 * transmitter.burst_samples(2)
        return pushed and retuned_at and recorder.samples_written() > retuned_at[0] + 600_000

    run_flowgraph(top, done, interval=0.01)
    assert heard == [b"heard"]
    assert [
        each.payload for each in rcsm.receive(scheme, read_interleaved("sent", 2).T).packets
    ] == [b"up"]
    assert len(logged(Path("log"), "rate")) == 4  # both directions, of one device
    captures = json.loads(Path("kept.sigmf-meta").read_text())["captures"]
    assert (captures[0]["core:frequency"], captures[-1]["core:frequency"]) == (915e6, 2450e6)
    retune = next(each for each in captures if each["core:frequency"] == 2450e6)
    assert retune["core:sample_start"] >= retuned_at[0]


def test_the_examples_resample_and_fail_as_the_commands_do(with_driver, tmp_path, example):
    flags = ["--path", write_payload(tmp_path / "sent", 900), "--repeat", 1]
    driver = "rcsm_test,air=air,master=15.625e6"  # 976,562.5 samples a second
    done = with_driver(example("soapy_transmit_2ch"), "--driver", driver, *flags, cwd=tmp_path)
    assert done.returncode == 0 and "resampling" in done.stderr
    sent = resample_poly(read_interleaved(tmp_path / "air", 2)[:, :50_000], 128, 125, axis=1)
    assert len(rcsm.receive(rcsm.Scheme(2, 1, 4), sent.T).packets) == 1

    for driver, message in ("rcsm_test,fail=stream", "fails in stream"), ("absent", "no such"):
        flags = ["--driver", driver, "--path", "copy"]
        done = with_driver(example("soapy_receive_2ch"), *flags, cwd=tmp_path)
        assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


def test_samples_that_a_driver_loses_in_silence_are_noticed(with_driver, tmp_path, capsys):
    samples = recorded(capsys, write_payload(tmp_path / "sent", 3000), 2)
    put_on_air(tmp_path / "air", samples)
    device = f"soapy:driver=rcsm_test,air=air,overflow={samples.shape[1] // 2},lost=999"
    flags = [*link_flags(2), *TUNING, "--rx", 2, "--timeout", 3, "--json"]
    done = with_driver(
        *RCSM, "receive", f"{device},unflagged=1,pace=0.5", "a", *flags, cwd=tmp_path
    )
    assert json.loads(done.stdout)["missing"] == [[1, 1]]
    assert "sO" not in done.stderr and "The host took only" in done.stderr


def test_the_length_tags_end_each_burst_at_the_sink(with_driver, tmp_path):
    code = """
from gnuradio import gr, rcsm, soapy
sizes, flowgraph = [0, 700, 31], gr.top_block()
source = rcsm.transmitter(rcsm.Scheme(2, 1, 4), packets=map(bytes, sizes))
sink = soapy.sink("driver=rcsm_test,air=air,log=log", "fc32", 2, "", "", [""], [""])
sink.set_length_tag_name("packet_len")
for port in range(2):
    flowgraph.connect((source, port), (sink, port))
flowgraph.run()
print(*map(source.burst_samples, sizes))
"""
    # The sink never initialises its count of a burst's samples; it works where that finds a zero.
    done = with_driver("-c", code, cwd=tmp_path, fresh_memory=0)
    assert (done.returncode, done.stderr) == (0, "")
    ends = np.cumsum([int(length) for length in done.stdout.split()])
    assert logged(tmp_path / "log", "end_burst") == [[str(end)] for end in ends]


@pytest.mark.parametrize("repeat", [1, 2])
def test_an_overflow_costs_only_the_bursts_that_it_touches(with_driver, tmp_path, capsys, repeat):
    payload = write_payload(tmp_path / "sent", 8000)
    samples = recorded(capsys, payload, 2, "--repeat", repeat)
    put_on_air(tmp_path / "air", samples)
    burst = samples.shape[1] // (8 * repeat)
    # Seven tenths of a burst are lost: inside burst 1, and from the middle of 4 into 5.
    overflows = f"overflow={burst * 12 // 10}:{burst * 44 // 10},lost={burst * 7 // 10}"
    device = f"soapy:driver=rcsm_test,air=air,log=log,{overflows}"
    flags = ["--rx", 2, "--gain", 9, "--json", "--record", "kept"]
    flags += ["--timeout", 4] if repeat == 1 else []
    done = with_driver(
        *RCSM, "receive", device, "received", *link_flags(2), *TUNING, *flags, cwd=tmp_path
    )
    assert done.stderr.count("sO") == 2, done.stderr
    assert_tuned(tmp_path / "log", 2, "9")
    assert logged(tmp_path / "log", "agc") == [["0", "0"], ["1", "0"]]
    outcome = json.loads(done.stdout)
    again = run_rcsm(capsys, "receive", tmp_path / "kept", tmp_path / "again", "--json")
    assert json.loads(again.out)["missing"] == outcome["missing"]
    if repeat == 1:
        assert (done.returncode, outcome["missing"]) == (1, [[1, 1], [4, 5]])
    else:
        assert done.returncode == 0
        assert (tmp_path / "received").read_bytes() == payload.read_bytes()


def test_being_stopped_keeps_what_arrived(with_driver, tmp_path, capsys):
    payload = write_payload(tmp_path / "sent", 2000)
    put_on_air(tmp_path / "air", np.hsplit(recorded(capsys, payload, 2), 2)[0])

    def stop_after_a_packet(process):
        deadline = time.monotonic() + 60
        while not (tmp_path / "received.partial").exists():
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)

    arguments = ["soapy:driver=rcsm_test,air=air", "received", "--rx", 2, *link_flags(2), *TUNING]
    done = with_driver(*RCSM, "receive", *arguments, cwd=tmp_path, meanwhile=stop_after_a_packet)
    assert done.returncode == 130 and "missing packet 1 " in done.stderr
    kept = (tmp_path / "received.partial").read_bytes()
    assert kept == payload.read_bytes()[:1000] + bytes(1000)


@pytest.mark.parametrize(("waveform", "radio"), [("single_carrier", ""), ("ofdm", ",lime=1")])
def test_a_file_crosses_the_examples(with_driver, tmp_path, example, waveform, radio):
    # The examples know a LimeSDR by its driver's name. Of two, SoapySDR takes the later.
    driver = f"{'lime,driver=' * bool(radio)}rcsm_test,air=air,log=log,buffer=4194304{radio}"
    payload = write_payload(tmp_path / "sent", 2500)
    tuning = ["--frequency", "915M", "--gain", 11, "--waveform", waveform]
    flags = ["--driver", driver, "--path", payload, "--repeat", 1]
    done = with_driver(example("soapy_transmit_2ch"), *flags, *tuning, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_tuned(tmp_path / "log", 2, "11")
    assert logged(tmp_path / "log", "bandwidth") == [["0", "1000000"], ["1", "1000000"]]

    put_on_air(tmp_path / "air", read_interleaved(tmp_path / "air", 2))
    flags = ["--driver", driver, "--path", "received"]
    done = with_driver(example("soapy_receive_2ch"), *flags, *tuning, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "received").read_bytes() == payload.read_bytes()
    assert_tuned(tmp_path / "log", 2, "11")
    assert logged(tmp_path / "log", "bandwidth") == [["0", "1000000"], ["1", "1000000"]]


@pytest.mark.parametrize(
    ("device", "flags", "message"),
    [
        ("soapy:serial=1", [], "does not name a driver"),
        ("soapy:driver=uhd", [], "use uhd:ARGUMENTS"),
        ("soapy:driver=absent", [], "SoapySDR has no such driver"),
        ("soapy:driver=rcsm_test", ["--gain", 61], "gain must be from 0 to 60, not 61"),
        ("soapy:driver=rcsm_test", ["--subdev", "nonsense"], "did not take the subdev 'nonsense'"),
        ("soapy:driver=rcsm_test", ["--rx", 5], "Only 4 channels"),
    ],
)
def test_a_radio_that_cannot_be_used_gives_one_line(with_driver, tmp_path, device, flags, message):
    arguments = ["receive", device, "received", "--rx", 2, *link_flags(2), *TUNING, *flags]
    done = with_driver(*RCSM, *arguments, cwd=tmp_path)
    assert done.returncode and message in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
