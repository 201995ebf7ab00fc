"""The commands with standard streams, FIFOs and UDP, for the payload and for the samples."""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from support.radio_commands import assert_arrives, files_here, transmitted, write_payload
from support.recordings import write_pair

LINK = ["--tx", 2, "--active", 1, "--waveform", "ofdm"]
RAW = [*LINK, "--rx", 2, "--datatype", "cf32"]
PIPE = subprocess.PIPE


@pytest.fixture
def start(rcsm):
    """Starts the command as a process, in the test's folder."""
    with contextlib.ExitStack() as stack:

        def begin(*arguments, stdin=subprocess.DEVNULL):
            command = [sys.executable, "-m", "gnuradio.rcsm", *map(str, arguments)]
            process = subprocess.Popen(command, stdin=stdin, stdout=PIPE, stderr=PIPE, bufsize=0)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield begin


def bound_socket():
    bound = socket.socket(type=socket.SOCK_DGRAM)
    bound.bind(("127.0.0.1", 0))
    bound.settimeout(100)
    return bound


def free_port():
    with bound_socket() as bound:
        return bound.getsockname()[1]


def wait_for_listener(process, port):
    """Also shows that it listens on loopback alone."""
    while f"0100007F:{port:04X} " not in Path("/proc/net/udp").read_text():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def test_a_pipe_delivers_while_its_input_is_open_and_ends_cleanly(start):
    content = write_payload(Path("sent"), 20_500).read_bytes()
    sender = start("transmit", "-", "-", *LINK, "--repair", 0.1, stdin=PIPE)
    receiver = start("receive", "-", "-", *RAW, stdin=sender.stdout)
    sender.stdout.close()
    for part in content[:5], content[5:]:
        sender.stdin.write(part)
        heard = b""
        while len(heard) < len(part) and (more := receiver.stdout.read(1 << 16)):
            heard += more
        assert heard == part
    sender.stdin.close()
    assert receiver.stdout.read() == b""
    assert (sender.wait(100), receiver.wait(100)) == (0, 0)
    assert b"checksum right" in receiver.stderr.read() and files_here() == ["sent"]


def test_datagrams_cross_with_their_samples_over_udp(start):
    payload, air = free_port(), free_port()
    datagrams = [b"one", b"", bytes(range(256)) * 6]
    with bound_socket() as reader:
        receiver = start("receive", f"udp:{air}", f"udp:{reader.getsockname()[1]}", *RAW, "--json")
        flags = [*LINK, "--sample-rate", 2e5, "--timeout", 1]
        sender = start("transmit", f"udp:{payload}", f"udp:localhost:{air}", *flags)
        wait_for_listener(receiver, air)
        wait_for_listener(sender, payload)
        for datagram in datagrams:
            reader.sendto(datagram, ("127.0.0.1", payload))
        assert [reader.recv(2000) for _ in datagrams] == datagrams
    assert (sender.wait(100), receiver.wait(100)) == (0, 0)
    assert json.load(receiver.stdout)["stream"] is True


def test_fifos_carry_the_payload_and_the_samples_and_no_file_is_made(rcsm):
    content, heard = write_payload(Path("sent"), 2500).read_bytes(), {}
    for name in "abcd":
        os.mkfifo(name)

    def through(command, source, target, data, *flags):
        writer = threading.Thread(target=Path(source).write_bytes, args=[data], daemon=True)
        reader = threading.Thread(target=lambda: heard.update(data=Path(target).read_bytes()))
        reader.daemon = True
        writer.start(), reader.start()
        assert rcsm(command, source, target, *flags).status == 0
        reader.join()
        return heard["data"]

    samples = through("transmit", "a", "b", content, *LINK, "--datatype", "ci16")
    assert through("receive", "c", "d", samples, *RAW, "--datatype", "ci16") == content
    assert files_here() == [*"abcd", "sent"]


def test_the_raw_samples_of_a_file_are_those_of_its_recording(rcsm, start):
    write_payload(Path("sent"), 2500)
    assert rcsm("transmit", "sent", "tx", *LINK).status == 0
    samples = start("transmit", "sent", "-", *LINK).stdout.read()
    assert samples == Path("tx.sigmf-data").read_bytes()


def test_repair_packets_make_up_for_erased_bursts(rcsm):
    samples = transmitted(rcsm, 6000, "--repair", 0.1, num_tx=2)
    plain = transmitted(rcsm, 6000, num_tx=2)
    samples[:, : plain.shape[1] // 3] = 0
    write_pair("rx", samples)
    result = assert_arrives(rcsm, "rx", "received", "--tx", 2, "--active", 1, "--slot-length", 4)
    assert "6 of 6 packets (2 repaired)" in result.out


def test_a_reader_may_leave_when_it_has_the_file_but_not_before(start):
    write_payload(Path("sent"), 20_000)
    for wanted, status in (1000, 1), (5_000_000, 0):
        sender = start("transmit", "sent", "-", *LINK, "--repeat", 0)
        while wanted > 0:
            wanted -= len(sender.stdout.read(wanted))
        sender.stdout.close()
        assert sender.wait(100) == status
        said = sender.stderr.read()
        assert (said == b"rcsm: error: standard output: Broken pipe\n") == bool(status), said


def test_a_signal_ends_a_wait_for_input_or_for_a_reader(rcsm, start):
    write_payload(Path("sent"), 1_300_000)
    fast = [*LINK, "--active", 2, "--constellation", "256qam", "--packet-bytes", 20_000]
    assert rcsm("transmit", "sent", "tx", *fast, "--code", "none").status == 0
    idle = start("transmit", "-", "-", *LINK, stdin=PIPE)
    idle.stdin.write(b"x")
    for process in idle, start("transmit", "sent", "-", *LINK), start("receive", "tx", "-"):
        select.select([process.stdout], [], [])
        time.sleep(0.3)
        process.send_signal(signal.SIGTERM)
        assert process.wait(100) == 130


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["transmit", "sent", "udp:9"], "give --sample-rate"),
        (["transmit", "sent", "udp:0", "--sample-rate", 1e6], "not a UDP port"),
        (["transmit", "udp:port", "tx"], "not a UDP port"),
        (["transmit", "/dev/null", "tx", "--repeat", 2], "cannot --repeat"),
        (["transmit", "sent", "tx", "--timeout", 1], "--timeout is for a stream"),
        (["transmit", "sent", "tx", "--repair", 10], "from 0 to 0.8, not 10"),
        (["transmit", "sent", "tx", "--repair", 0.1, "--packet-bytes", 65_508], "at most 65496"),
        (["receive", "sent", "-", "--datatype", "ci8", "--json"], "cannot share standard output"),
        (["receive", "udp:9", "received"], "--datatype"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(rcsm, arguments, message):
    write_payload(Path("sent"), 70_000)
    result = rcsm(*arguments, *LINK)
    assert result.status == 2 and message in result.err and result.err.count("\n") == 1
    assert files_here() == ["sent"]


def test_a_port_in_use_is_named(rcsm):
    with bound_socket() as taken:
        name = f"udp:{taken.getsockname()[1]}"
        for result in rcsm("transmit", name, "tx", *LINK), rcsm("receive", name, "out", *RAW):
            assert result.status == 1 and f"{name}: Address already in use" in result.err
