"""Two stations on a simulated clock. In a World, bursts have an airtime but no samples."""

import functools
import heapq
import itertools
import math
import random
from collections import deque

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.air.room import Room
from gnuradio.rcsm.link import Receiver, Transmitter
from gnuradio.rcsm.station.options import DECODING_OPTIONS
from gnuradio.rcsm.station.protocol import Station

RATE = 1e6
FAST = {"num_active": 2, "slot_length": 1, "constellation": "64qam", "code": "ldpc-5/6"}


class Host:
    """A station with its radio, which is `latency` late in each direction."""

    def __init__(self, world, address, peer, latency, **settings):
        self.world, self.address, self.peer, self.latency = world, address, peer, latency
        self.settings, self.delivered, self.on_packet = settings, [], None
        self.bursts = deque(maxlen=64)  # (start, end) on the air
        self.stalled_until, self.wake_at, self.backlog = 0.0, math.inf, deque()
        self.start()

    def start(self):
        rng = random.Random(self.world.rng.random())
        self.station = Station(
            self.world.transmitter, RATE, self.address, self.peer, rng=rng, **self.settings
        )
        self.call(lambda: None)

    def kill(self):
        self.station = None
        self.backlog.clear()

    def stall(self, seconds):
        self.stalled_until = self.world.now + seconds
        self.world.at(self.stalled_until, self.call, lambda: None)

    def send(self, packet):
        self.call(lambda: self.station.queue(packet, self.world.now))

    def hear(self, payload, damaged):
        if damaged:
            self.call(lambda: self.station.miss({"cause": "bad_payload"}, self.world.now))
        else:
            metadata = {"advised_mode": self.world.advice, "snr_db": 25.0}
            self.call(lambda: self.station.hear(payload, metadata, self.world.now))

    def call(self, action):
        """Do `action`, or keep it for the end of a stall; then send what is due."""
        world = self.world
        if self.station is None:
            return
        self.backlog.append(action)
        while self.backlog and world.now >= self.stalled_until:
            self.backlog.popleft()()
            while (due := self.station.due()) <= world.now:
                if frame := self.station.next_frame(world.now):
                    world.radiate(self, frame)
            if due < self.wake_at:
                self.wake_at = due
                world.at(due, self._wake, due)
            for packet in self.station.take_delivered():
                if self.on_packet:
                    world.at(world.now + 3e-4, self.on_packet, packet)
                else:
                    self.delivered.append((world.now, packet))

    def _wake(self, due):
        if due == self.wake_at:
            self.wake_at = math.inf
            self.call(lambda: None)


class World:
    """`erase` of the bursts vanish, and those that `damages(mode)` arrive without their payload."""

    def __init__(self, seed=0, latency=0.005, erase=0.0, waveform="ofdm", **settings):
        self.rng, self.now, self.erase = random.Random(seed), 0.0, erase
        self.transmitter = Transmitter(rcsm.Scheme(2, 1 + (waveform == "ofdm")), waveform=waveform)
        self.advice, self.damages = FAST, lambda mode: False
        self.hears_itself, self.shared = False, not settings.get("full_duplex")
        self.overloads_itself = False
        self.airtime, self.collisions, self.bursts = 0.0, 0, 0
        self._events, self._order = [], itertools.count()
        latencies = latency if isinstance(latency, tuple) else (latency, latency)
        self.hosts = []
        for (address, peer), late in zip([(1, 2), (2, 1)], latencies, strict=True):
            self.hosts.append(Host(self, address, peer, late, **settings))
        self.a, self.b = self.hosts

    def at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def every(self, interval, action, until=math.inf):
        def repeat():
            if self.now < until:
                action()
                self.at(self.now + interval * self.rng.uniform(0.5, 1.5), repeat)

        self.at(self.now, repeat)

    def run(self, seconds):
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now = end

    def radiate(self, host, frame):
        airtime = self.transmitter.burst_samples(len(frame.payload), frame.mode) / RATE
        start = max(self.now + host.latency, host.bursts[-1][1] if host.bursts else 0)
        host.bursts.append((start, start + airtime))
        self.airtime += airtime
        self.bursts += 1
        self.at(start + airtime, self._arrive, host, frame, start)

    def _arrive(self, sender, frame, start):
        for host in self.hosts:
            if host is sender and not self.hears_itself:
                continue
            others = (one for one in self.hosts if one is not sender and self.shared)
            if any(a < self.now and b > start for one in others for a, b in one.bursts):
                self.collisions += 1
            elif self.rng.random() >= self.erase:
                # Samples come in blocks, and decoding takes a moment. Bursts stay in order.
                damaged = self.damages(frame.mode) or (host is sender and self.overloads_itself)
                late = host.latency + self.rng.uniform(0.001, 0.0023)
                self.at(self.now + late, host.hear, frame.payload, damaged)


class Stream:
    """Numbered packets of random sizes from `host`, and a check of what its peer delivers."""

    def __init__(self, world, host, interval, sizes=(8, 1500), until=math.inf):
        self.world, self.host, self.sizes, self.sent = world, host, sizes, []
        self.receiver = world.b if host is world.a else world.a
        world.every(interval, self.send, until)

    def send(self):
        self.sent.append((self.world.now, self.world.rng.randint(*self.sizes)))
        self.host.send(self.packet(len(self.sent) - 1))

    def packet(self, number):
        size = self.sent[number][1]
        return (number.to_bytes(4, "big") * (size // 4 + 1))[:size]

    def arrivals(self):
        """{number: time}, once it is checked that they came whole, once and in order."""
        numbers = [int.from_bytes(packet[:4], "big") for _, packet in self.receiver.delivered]
        assert all(earlier < later for earlier, later in itertools.pairwise(numbers))
        found = {}
        for number, (time, packet) in zip(numbers, self.receiver.delivered, strict=True):
            assert packet == self.packet(number)
            found[number] = time
        return found

    def delays(self):
        return [time - self.sent[number][0] for number, time in self.arrivals().items()]


class SampleWorld:
    """Two stations with real transmitters and receivers in a Room, still on a simulated clock."""

    def __init__(self, scheme, num_rx, waveform, channel, **room):
        self.room, self.delivered, self.ends = Room(channel, **room), ([], []), []
        for index in 0, 1:
            transmitter = Transmitter(scheme, waveform=waveform)
            rng = random.Random(index)
            station = Station(transmitter, channel.sample_rate, index, 1 - index, rng=rng)
            deliver = functools.partial(self._hear, station)
            work = {one.name: one.default for one in DECODING_OPTIONS}
            receiver = Receiver(scheme, num_rx, deliver, waveform=waveform, workers=1, **work)
            self.ends.append((station, transmitter, receiver))
            self.room.listen(index, 0)
        self.stations = [station for station, *_ in self.ends]

    @property
    def now(self):
        return self.room.now / self.room.sample_rate

    def _hear(self, station, decoded):
        if decoded.payload is None:
            station.miss(decoded.metadata, self.now)
        else:
            station.hear(decoded.payload, decoded.metadata, self.now)

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            heard = self.room.advance(round(0.003 * self.room.sample_rate))
            for index, (station, transmitter, receiver) in enumerate(self.ends):
                receiver.push(list(np.ascontiguousarray(heard[index].T)), len(heard[index]))
                while frame := station.next_frame(self.now):
                    x = np.stack(transmitter.burst(frame.payload, frame.mode), axis=1)
                    self.room.send(index, 0, x, transmitter.symbol_energy)
                self.delivered[index].extend(station.take_delivered())
