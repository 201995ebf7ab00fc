"""Two stations on a simulated clock: loss, latency, restarts, stalls and hours of them all.

RCSM_STATION_HOURS makes the long test longer.
"""

import os
import pickle
import random

import numpy as np
import pytest
from gnuradio.rcsm.station import frames
from gnuradio.rcsm.station.queue import SendQueue, flow_of
from gnuradio.rcsm.station.status import Meter, status_line
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.stations import FAST, Stream, World

BOTH = pytest.mark.parametrize("full_duplex", [False, True], ids=["one frequency", "two"])
HOURS = float(os.environ.get("RCSM_STATION_HOURS", 1))
LINE_RATE = 10 * 52 / 80 * 40 / 44 * 1e6  # bits a second of FAST, less prefixes and training


def linked(**settings):
    world = World(**settings)
    world.run(2)
    assert all(host.station.status()["linked"] for host in world.hosts)
    return world


def bits_a_second(stream, seconds):
    return 8 * sum(stream.sent[number][1] for number in stream.arrivals()) / seconds


@BOTH
@pytest.mark.parametrize("latency", [0.001, 0.035, (0.001, 0.035), (0.035, 0.005)], ids=str)
def test_every_packet_arrives_once_and_in_order_through_loss(full_duplex, latency):
    world = linked(latency=latency, erase=0.2, full_duplex=full_duplex, queue_seconds=5)
    streams = [Stream(world, host, 0.02, until=12) for host in world.hosts]
    world.run(15)
    for stream in streams:
        status = stream.host.station.status()
        assert len(stream.arrivals()) == len(stream.sent) == status["sent"]
        # Only what was lost is sent again: a quarter as many, less what went twice at once.
        assert 0 < status["retries"] / status["sent"] < 0.5


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        ({}, 0.72),
        ({"erase": 0.1}, 0.62),
        ({"latency": 0.001}, 0.68),
        ({"latency": 0.035}, 0.55),
        ({"full_duplex": True}, 0.88),
    ],
    ids=str,
)
def test_a_flood_gets_most_of_the_line_rate_and_hardly_collides(settings, share):
    world = linked(**settings)
    stream, before = Stream(world, world.a, 0.0018, (1500, 1500)), world.collisions
    world.run(15)
    assert share < bits_a_second(stream, 15) / LINE_RATE < 1
    assert world.collisions - before <= 0.01 * world.bursts


def test_two_floods_share_one_frequency_evenly():
    world = linked(erase=0.1)
    streams = [Stream(world, host, 0.003, (1500, 1500)) for host in world.hosts]
    world.run(15)
    rates = [bits_a_second(stream, 15) / LINE_RATE for stream in streams]
    assert min(rates) > 0.3 and sum(rates) < 0.9


@BOTH
def test_tiny_packets_fill_the_window_and_none_is_lost(full_duplex):
    world = linked(erase=0.2, full_duplex=full_duplex, queue_seconds=5)
    stream = Stream(world, world.a, 1, (4, 4), until=0)
    for _ in range(3 * frames.WINDOW):
        stream.send()
    world.run(6)
    assert len(stream.arrivals()) == len(stream.sent)


@pytest.mark.parametrize(("full_duplex", "hours"), [(False, HOURS), (True, HOURS / 6)])
def test_hours_of_loss_stalls_and_restarts(full_duplex, hours):
    """What is sent in calm times arrives, nothing arrives twice, and a station does not grow."""
    world, rng, upsets = World(1, full_duplex=full_duplex), random.Random(2), [(0, 0)]

    def upset():
        host, kind, seconds = rng.choice(world.hosts), rng.randrange(3), rng.expovariate(1 / 2)
        host.latency, world.erase = rng.uniform(0.001, 0.035), rng.uniform(0, 0.15)
        if kind == 0 and rng.random() < 0.3 and host is world.b:
            host.kill()
            world.at(world.now + seconds, host.start)
        elif kind == 1:
            host.stall(seconds)
        else:
            world.at(world.now + seconds, setattr, world, "erase", world.erase)
            world.erase = 1
        upsets.append((world.now, world.now + seconds))

    world.every(60, upset, until=3600 * hours - 60)
    streams = [Stream(world, host, 5, until=3600 * hours - 10) for host in world.hosts]
    world.run(3600 * hours)
    for stream in streams:
        arrivals = stream.arrivals()
        calm = [
            number
            for number, (time, _) in enumerate(stream.sent)
            if not any(start - 2 < time < end + 1 for start, end in upsets)
        ]
        assert len(calm) > 0.85 * len(stream.sent) and arrivals.keys() >= set(calm)
        state = vars(stream.host.station)
        assert len(pickle.dumps([state[key] for key in ("_outbound", "_inbound")])) < 5000


@BOTH
@pytest.mark.parametrize("latency", [0.001, 0.035])
@pytest.mark.parametrize("victim", ["a", "b", "air"])
def test_traffic_resumes_soon_after_a_restart_and_nothing_comes_twice(full_duplex, latency, victim):
    world = linked(latency=latency, erase=0.05, full_duplex=full_duplex)
    streams = [Stream(world, host, 0.03) for host in world.hosts]
    for down in 0.01, 0.33, 4:
        world.run(1)
        if victim == "air":
            world.erase = 1
            world.run(down)
            world.erase = 0.05
        else:
            getattr(world, victim).kill()
            world.run(down)
            getattr(world, victim).start()
        began = world.now
        world.run(1.2)
        assert all(max(stream.arrivals().values()) > began + 0.2 for stream in streams)
    restarts = sum(host.station.status()["peer_restarts"] for host in world.hosts)
    assert restarts == (0 if victim == "air" else 3)


@BOTH
def test_a_packet_that_a_dead_peer_delivered_is_not_sent_to_the_next(full_duplex):
    world = linked(full_duplex=full_duplex)
    world.a.send(b"once")
    while not world.b.delivered:
        world.run(0.0005)
    world.b.start()
    world.run(3)
    assert [packet for _, packet in world.b.delivered] == [b"once"]
    assert world.a.station.status()["lost"] == 1


@pytest.mark.parametrize("first", ["a", "b"])
def test_either_may_start_first_and_old_packets_are_dropped(first):
    world = World(queue_seconds=2)
    early, late = world.hosts if first == "a" else world.hosts[::-1]
    late.kill()
    stream = Stream(world, early, 0.1, until=30)
    world.run(30)
    assert world.airtime < 0.03 * 30  # it calls briefly
    late.start()
    world.run(3)
    assert len(stream.arrivals()) > 10 and max(stream.delays()) < 2.2
    assert early.station.status()["dropped"] + len(stream.arrivals()) == len(stream.sent)


@BOTH
@pytest.mark.parametrize("retries", [0, 3])
def test_retries_are_bounded_and_what_follows_is_not_held_up(full_duplex, retries):
    world = linked(retries=retries, full_duplex=full_duplex)
    world.advice = FAST | {"constellation": "qpsk", "code": "ldpc-1/2"}  # a frame for each packet
    world.run(1)
    radiate, attempts = world.radiate, []

    def jam(host, frame):
        if b"doomed" in frame.payload:
            attempts.append(frames.parse(frame.payload).number)
        else:
            radiate(host, frame)

    world.radiate = jam
    world.a.send(b"doomed".ljust(9000))
    world.a.send(b"next".ljust(9000))
    world.a.send(b"last")
    world.run(3)
    assert len(set(attempts)) == 1 + retries and world.a.station.status()["lost"] == 1
    assert [packet.strip() for _, packet in world.b.delivered] == [b"next", b"last"]


def test_own_and_foreign_frames_are_counted_and_dropped():
    world = linked()
    world.hears_itself = True
    stream = Stream(world, world.a, 0.02, until=3)
    other = frames.Frame(3, 1, 99, packets=[(0, b"not yours")])
    for payload in (
        frames.pack(other),
        frames.pack(other._replace(source=2, destination=4)),
        b"\1\0\0",
    ):
        world.a.hear(payload, damaged=False)
    world.run(3)
    status = world.a.station.status()
    assert len(stream.arrivals()) == len(stream.sent) and world.a.delivered == []
    assert status["own_frames"] > 50 and status["foreign_frames"] == 3


@BOTH
def test_the_mode_follows_the_advice_and_retreats_from_bad_advice(full_duplex):
    world = linked(full_duplex=full_duplex)
    stream = Stream(world, world.a, 0.01, (1500, 1500))

    def share_of_time_in(constellation, seconds):
        seen = []
        world.every(0.1, lambda: seen.append(world.a.station.status()["mode"]), world.now + seconds)
        world.run(seconds)
        return np.mean([mode["constellation"] == constellation for mode in seen])

    world.erase = 0.2  # which no mode would cure
    world.hears_itself = world.overloads_itself = not full_duplex
    assert share_of_time_in("64qam", 10) == 1
    world.erase, world.damages = 0, lambda mode: mode.scheme.bits_per_symbol > 4
    world.run(3)
    assert share_of_time_in("16qam", 15) > 0.8
    # The channel falls so far that even the frames without packets fail.
    world.damages = lambda mode: mode.scheme.bits_per_symbol > 1
    world.advice = FAST | {"num_active": 1, "constellation": "bpsk", "code": "ldpc-2/3"}
    world.run(1)
    assert share_of_time_in("bpsk", 3) == 1 and max(stream.arrivals().values()) > world.now - 0.5
    world.damages, world.advice = lambda mode: False, FAST
    world.run(10)
    assert world.a.station.status()["mode"] == FAST


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_every_waveform_finds_its_fastest_mode_or_keeps_the_one_given(waveform):
    for adapts in True, False:
        world = linked(waveform=waveform, adapts=adapts)
        world.advice = FAST | {"num_active": 1}
        stream = Stream(world, world.a, 0.05, (1000, 1000), until=8)
        world.run(8)
        code = "ldpc-5/6" if adapts else world.transmitter.mode.code
        assert world.a.station.status()["mode"]["code"] == code
        assert len(stream.arrivals()) == len(stream.sent)


def ip_packet(protocol, port, size, number=0):
    header = b"\x45" + bytes(8) + bytes([protocol]) + bytes(10) + port.to_bytes(4, "big")
    return (header + number.to_bytes(4, "big")).ljust(size, b"\0")


def test_a_ping_passes_a_flood():
    world, asked = linked(ip=True), []
    world.every(0.001, lambda: world.a.send(ip_packet(17, 5, 1500)))

    def ping():
        world.a.send(ip_packet(1, 0, 84, len(asked)))
        asked.append(world.now)

    world.every(0.1, ping, until=7)
    world.run(6)
    arrived = [time for time, packet in world.b.delivered if len(packet) == 84]
    assert len(arrived) == len(asked) and np.max(np.subtract(arrived, asked)) < 0.15


def test_only_a_standing_queue_of_ip_loses_packets_and_only_of_its_longest_flow():
    for ip, seconds, drops in (True, 0.9, False), (True, 3, True), (False, 3, False):
        queue, taken = SendQueue(10, ip), []
        for port in [1] * 500 + [2] * 20:
            queue.add(ip_packet(6, port, 100), 0)
        for now in np.arange(0, seconds, 0.1):
            queue.control_delay(now, 1)
        while queue.peek():
            taken.append(queue.take())
        assert bool(queue.dropped) == drops and taken.count(ip_packet(6, 2, 100)) == 20
        assert (queue.bytes, len(taken) + queue.dropped) == (0, 520)


def test_flows_differ_by_port_but_fragments_stay_together():
    version_6 = [b"\x60" + bytes(5) + b"\6" + bytes(33) + bytes([port] * 4) for port in (1, 2)]
    assert len({*map(flow_of, [*version_6, ip_packet(6, 1, 40), ip_packet(6, 2, 40)])}) == 4
    fragments = [bytearray(ip_packet(17, port, 40)) for port in (1, 2)]
    fragments[0][6], fragments[1][7] = 0x20, 185
    assert flow_of(bytes(fragments[0])) == flow_of(bytes(fragments[1]))


def test_a_flood_takes_bounded_memory():
    queue = SendQueue(60, False)
    for _ in range(2000):
        queue.add(bytes(9000), 0)
    assert queue.bytes < 10e6 and queue.dropped == 2000 - queue.packets


def test_the_status_line_gives_the_rates_or_why_there_is_no_link():
    def line(host):
        return status_line(Meter(world.now - 1).read(host.station.status(), world.now), 1, 2)

    world = linked()
    world.a.send(bytes(5000))
    world.a.send(bytes(9001))
    world.run(1)
    assert line(world.a) == (
        "out 0.04 in 0.00 Mb/s, K=2 M=1 64qam ldpc-5/6, SNR 25 dB, "
        "retries 0 (0%), lost 0, dropped 1"
    )
    world.b.hear = lambda *_: None
    world.run(5)
    assert line(world.a) == "no link to 2: it is heard, but does not hear this station"
    world.erase = 1
    world.run(5)
    assert line(world.a) == "no link to 2: it is not heard"
    world.a.hear(frames.pack(frames.Frame(1, 2, 5)), damaged=False)
    assert line(world.a) == "no link to 2: heard another station 1 calling 2"
