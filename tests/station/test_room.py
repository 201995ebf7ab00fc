"""What the radios in a room hear, on the room's own clock."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.air.room import Room
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.stations import SampleWorld

RATE, HERE, ELSEWHERE = 1e6, 2.45e9, 2.46e9
SCHEME = rcsm.Scheme(2, 2)
ENERGY = rcsm.symbol_energy(SCHEME, waveform="ofdm")


def room_with(*radios, channel=None, **settings):
    wires = rcsm.MultipathChannel.replay(np.eye(2), RATE, normalise=False)
    room = Room(channel or wires, **settings)
    for radio in radios:
        room.listen(radio, HERE)
    return room


def burst(payload):
    return rcsm.transmit(SCHEME, [payload], waveform="ofdm")


def listen(room, samples):
    blocks = [room.advance(777) for _ in range(samples // 777)]
    return {radio: np.vstack([block[radio] for block in blocks]) for radio in blocks[0]}


def packets(y):
    return rcsm.receive(SCHEME, y, waveform="ofdm", sample_rate=RATE).packets


def payloads(heard):
    return {radio: [one.payload for one in packets(y)] for radio, y in heard.items()}


def test_a_burst_is_late_by_the_latency_of_both_radios_and_the_next_follows_it():
    room = room_with("b", latency=0.004, snr_db=100)
    room.advance(123)
    for level in 1, 2:
        left = room.send("a", HERE, np.full((1000, 2), level, np.complex64), 0.01)
    expected = np.repeat([0, 1, 2, 0], [8000, 1000, 1000, 878])
    assert left == pytest.approx(0.006)
    np.testing.assert_allclose(listen(room, 10_878)["b"][:, 0], expected, atol=1e-4)


@pytest.mark.parametrize("snr_db", [12, 25])
def test_the_snr_is_what_a_receiver_reports_and_the_channel_is_the_one_given(snr_db):
    def channel(**noise):
        return rcsm.MultipathChannel(2, 2, RATE, profile="tgn-d", seed=3, **noise)

    room, x = room_with("b", channel=channel(), snr_db=snr_db), burst(bytes(3000))
    room.send("a", HERE, x, ENERGY)
    direct = channel(snr_db=snr_db, symbol_energy=ENERGY).apply(np.pad(x, ((500, 500), (0, 0))))
    (heard,), (reference,) = packets(listen(room, 40_000)["b"]), packets(direct)
    assert heard.metadata["snr_db"] == pytest.approx(reference.metadata["snr_db"], abs=0.7)


@pytest.mark.parametrize("hear_self", [False, True])
def test_bursts_collide_and_a_sender_misses_the_other(hear_self):
    room = room_with("a", "b", "c", hear_self=hear_self)
    sent = {name: bytes(np.random.default_rng(ord(name)).bytes(500)) for name in "ab"}
    for name, payload in sent.items():
        room.send(name, HERE, burst(payload), ENERGY)
    own = {name: [payload] * hear_self for name, payload in sent.items()}
    assert payloads(listen(room, 20_000)) == own | {"c": []} and room.counts.collided == 1
    room.send("a", HERE, burst(b"alone"), ENERGY)
    alone = {"a": [b"alone"] * hear_self, "b": [b"alone"], "c": [b"alone"]}
    assert payloads(listen(room, 20_000)) == alone


def test_two_frequencies_do_not_meet():
    room = room_with("a")
    room.listen("b", ELSEWHERE)
    room.send("a", ELSEWHERE, burst(b"to b"), ENERGY)
    room.send("b", HERE, burst(b"to a"), ENERGY)
    assert payloads(listen(room, 20_000)) == {"a": [b"to a"], "b": [b"to b"]}
    assert room.counts.collided == 0


def test_mistuning_and_impairments_both_shift_the_carrier():
    room = room_with("b", impairments={"carrier_offset_hz": 2000.0})
    room.send("a", HERE + 5000, burst(b"off"), ENERGY)
    (packet,) = packets(listen(room, 20_000)["b"])
    assert packet.metadata["carrier_offset_hz"] == pytest.approx(7000, abs=50)


def test_the_share_of_bursts_that_is_erased():
    room = room_with("b", erase=0.3, latency=0, snr_db=100)
    for _ in range(500):
        room.send("a", HERE, np.ones((10, 2), np.complex64), 0.01)
    heard = np.count_nonzero(np.abs(listen(room, 6000)["b"][:, 0]) > 0.5) / 10
    assert heard == 500 - room.counts.erased and abs(heard - 350) < 4 * np.sqrt(500 * 0.21)


def test_a_channel_with_doppler_moves_on_through_silence():
    def channel():
        return rcsm.MultipathChannel(2, 2, RATE, doppler_hz=5)

    room, x = (
        room_with("b", channel=channel(), latency=0, snr_db=100, moving=True),
        np.ones((10, 2)),
    )
    listen(room, 100_000)
    now = room.now
    room.send("a", HERE, x.astype(np.complex64), 0.01)
    then, start = channel().paths([now, 0])[0][:, 0].sum(axis=-1)
    heard = room.advance(10)["b"][5]
    assert np.abs(heard - then).max() < 0.05 < 0.2 < np.abs(heard - start).max()


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_two_stations_exchange_packets_in_any_waveform(waveform):
    channel = rcsm.MultipathChannel(2, 2, RATE, seed=1)
    world = SampleWorld(rcsm.Scheme(2, 1, 4), 2, waveform, channel, erase=0.1)
    world.run(0.5)
    sent = [[np.random.default_rng([end, n]).bytes(300) for n in range(10)] for end in (0, 1)]
    for station, its_packets in zip(world.stations, sent, strict=True):
        for packet in its_packets:
            station.queue(packet, world.now)
    while world.now < 5 and list(world.delivered) != sent[::-1]:
        world.run(0.1)
    assert list(world.delivered) == sent[::-1]
