"""`rcsm air` and `rcsm station` as processes: on loopback, and in network namespaces made here.

They run in real time on a busy machine, so nothing here depends on how long anything takes.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import zmq
from gnuradio.rcsm.air.client import AirConnection
from support.radio_commands import run_rcsm, write_payload

SIZE = "--rx 2 --tx 2 --sample-rate 250e3"
TUNING = f"{SIZE} --frequency 2.45e9"
PATIENCE = 90


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:

        def start(words, before=()):
            command = [*before, sys.executable, "-m", "gnuradio.rcsm", *words.split()]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
            stack.callback(process.kill)
            return process

        yield start


def start_air(start, flags="--port 0", **where):
    air = start(f"air {SIZE} --json {flags}", **where)
    return air, json.loads(air.stdout.readline())["radio"]


def wait_for_link(station):
    while not json.loads(station.stdout.readline() or station.stderr.read())["linked"]:
        pass


def udp_socket():
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    return made


def free_port():
    with udp_socket() as probe:
        return probe.getsockname()[1]


def test_datagrams_cross_a_lossy_air_and_restarts_of_it_and_of_a_station(start):
    room = "--channel tgn-d --erase 0.1 --hear-self --carrier-offset-hz 900"
    air, radio = start_air(start, f"--port 0 {room}")
    with udp_socket() as here:
        port, numbers, sent = free_port(), [], 0
        sender = start(f"station {radio} {TUNING} --address 1 --peer 2 --udp-in {port} --json")
        other = f"station {radio} {TUNING} --address 2 --peer 1 --udp-out {here.getsockname()[1]}"
        receiver = start(other)
        wait_for_link(sender)
        here.settimeout(0.03)
        for victim in None, "air", "receiver":
            if victim == "air":
                air.kill(), air.wait()
                air, _ = start_air(start, f"--port {radio.rpartition(':')[2]} {room}")
            elif victim == "receiver":
                receiver.kill()
                receiver = start(other)
            first, deadline = sent, time.monotonic() + PATIENCE
            while sum(number >= first for number in numbers) < 15:
                assert time.monotonic() < deadline, victim
                try:
                    data = here.recv(9000)
                except TimeoutError:
                    here.sendto(sent.to_bytes(4, "big") * 100, ("127.0.0.1", port))
                    sent += 1
                else:
                    assert data == data[:4] * 100
                    numbers.append(int.from_bytes(data[:4], "big"))
    assert numbers == sorted(set(numbers))
    for process in sender, receiver, air:
        process.send_signal(signal.SIGINT)
    status = json.loads(sender.communicate()[0].splitlines()[-1])
    assert status["own_frames"] and status["peer_restarts"] == 1 and status["received"] == 0
    lines, errors = receiver.communicate()
    assert "Mb/s" in lines and "Traceback" not in errors and receiver.returncode == 130
    assert json.loads(air.communicate()[0])["bursts"] > 0


def test_ping_crosses_between_two_namespaces(start):
    names = [f"rcsm-test-{os.getpid()}-{end}" for end in ("near", "far")]
    with contextlib.ExitStack() as stack:
        for name in names:
            made = subprocess.run(["sh", "-c", f"ip netns add {name}"], capture_output=True)
            if made.returncode or not os.access("/dev/net/tun", os.W_OK):
                pytest.skip("needs root, iproute2 and /dev/net/tun")
            stack.callback(subprocess.run, ["ip", "netns", "delete", name])
        inside = ["ip", "netns", "exec", names[0]]
        subprocess.run([*inside, "ip", "link", "set", "lo", "up"], check=True)
        # The stations start first, and wait for the air.
        common = f"station air:127.0.0.1:5600 {SIZE} --json"
        near = "--address 1 --peer 2 --frequency 2.4e9 --tx-frequency 2.5e9 --ip 192.0.2.1/30"
        far = "--address 2 --peer 1 --frequency 2.5e9 --tx-frequency 2.4e9 --ip 192.0.2.2/30"
        stations = [
            start(f"{common} {near} --tun near", inside),
            start(f"{common} {far} --tun far --netns {names[1]}", inside),
        ]
        stations[0].stdout.readline()
        start_air(start, "", before=inside)
        for station in stations:
            wait_for_link(station)
        ping = f"ping -n -c 3 -i 0.2 -s 3000 -w {PATIENCE} 192.0.2.2"
        subprocess.run([*inside, *ping.split()], check=True, capture_output=True)
        subprocess.run([*inside, "ip", "link", "delete", "near"], check=True)
        assert stations[0].wait(PATIENCE) == 1 and "near has gone" in stations[0].stderr.read()


def test_a_file_crosses_the_air_and_a_radio_that_does_not_fit_is_told(start, tmp_path, capsys):
    _, radio = start_air(start)
    sent, link = write_payload(tmp_path / "sent", 3000), "--waveform ofdm --active 1"
    receiver = start(f"receive {radio} {tmp_path / 'received'} {TUNING} {link}")
    assert "Listening" in receiver.stderr.readline()
    transmit = ["transmit", sent, radio, *f"{TUNING} {link}".split()[2:]]
    while receiver.poll() is None:
        assert run_rcsm(capsys, *transmit).status == 0
    assert (
        receiver.returncode == 0 and Path(tmp_path / "received").read_bytes() == sent.read_bytes()
    )

    assert "started with --tx 2, not 4" in run_rcsm(capsys, *transmit, "--tx", 4).err
    station = f"station {radio} {TUNING} --address 1 --peer 2 --udp-out 9 --sample-rate 1e6"
    refused = run_rcsm(capsys, *station.split())
    assert refused.status and "--sample-rate 250000, not 1000000" in refused.err

    with zmq.Context.instance().socket(zmq.DEALER) as stranger:
        stranger.connect("tcp://" + radio.removeprefix("air:"))
        fitting = b'"version": 1, "transmit": 1, "channels": 2, "sample_rate": 25e4, "frequency": 1'
        for parts in (
            [b"\xff"],
            [b"[]", b""],
            [b'{"version": 2}', b""],
            [b'{"version": 1, "channels": "x"}', b""],
            [b"{%s}" % fitting, bytes(33)],
            [b'{%s, "symbol_energy": 1}' % fitting, b"\xff" * 32],
        ):
            stranger.send_multipart(parts)
            assert "error" in json.loads(stranger.recv_multipart()[0])


def test_an_air_that_falls_behind_says_so_and_one_that_is_gone_is_missed(start, monkeypatch):
    air, radio = start_air(start)
    with contextlib.closing(AirConnection(radio, False, 2, 250e3, 1e9)) as listener:
        listener.ask()
        air.send_signal(signal.SIGSTOP)
        time.sleep(0.4)
        air.send_signal(signal.SIGCONT)
        assert "cannot keep up" in air.stderr.readline()
    air.kill(), air.wait()
    monkeypatch.setattr("gnuradio.rcsm.air.client._ANSWER_SECONDS", 0.2)
    with pytest.raises(RuntimeError, match="is `rcsm air` running"):
        AirConnection(radio, True, 2, 250e3, 1e9).ask()


# Every one is refused before anything is connected to.
STATION = f"station air:127.0.0.1:1 {TUNING} --address 1 --peer 2"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (STATION, "either --tun"),
        (f"{STATION} --tun a --udp-in 1", "either --tun"),
        (f"{STATION} --udp-out 9 --peer 1", "must differ"),
        (f"{STATION} --udp-out 9 --address 70000", "from 0 to 65535"),
        (f"{STATION} --udp-out 9 --udp-in 9", "every packet would go back"),
        (f"{STATION} --udp-in x", "not a UDP port"),
        (f"{STATION} --udp-out 9 --ip 192.0.2.1/30", "device of --tun"),
        (f"{STATION} --tun a/b", "15 letters"),
        (f"{STATION} --tun a --ip 192.0.2.1", "room for the peer"),
        (f"{STATION} --tun a --netns 1", "name of a network namespace"),
        (f"{STATION} --udp-out 9 --tx-frequency 2.4501e9", "at least the sample rate"),
        (f"{STATION} --udp-out 9 --tx-frequency 2.4e9 --turn-seconds 1", "no turns"),
        (f"{STATION} --udp-out 9 --tx-gain 3", "the air has no --gain"),
        (STATION.replace(":127.0.0.1", "") + " --udp-out 9", "air:HOST:PORT"),
        (STATION.replace("air:", "") + " --udp-out 9", "is not a radio"),
        (f"air {SIZE} --erase 10", "from 0 to 1"),
        (f"air {SIZE} --channel tgn-x", "tgn-d"),
        (f"air {SIZE} --port 70000", "from 0 to 65535"),
    ],
)
def test_a_mistake_is_named(capsys, words, message):
    done = run_rcsm(capsys, *words.split())
    assert done.status == 2 and message in done.err and not done.out


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, udp_socket() as also:
        for words in (
            f"air {SIZE} --port {taken.getsockname()[1]}",
            f"{STATION} --udp-in {also.getsockname()[1]}",
        ):
            done = run_rcsm(capsys, *words.split())
            assert done.status == 1 and "in use" in done.err
