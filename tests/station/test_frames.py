"""A frame has its documented bytes, and no bytes can harm a station."""

import pytest
from gnuradio.rcsm.station import frames
from gnuradio.rcsm.station.frames import Frame
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from support.stations import FAST, Stream, World

QUICK = settings(max_examples=100, derandomize=True, deadline=None, database=None)
NUMBER, SESSION = st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1)
TIME = NUMBER.map(lambda ticks: ticks * frames.TIME_UNIT)
WORD = st.sampled_from(["qpsk", "256qam", "ldpc-1/2", "none", "custom", "x"])
COUNT = st.integers(-1, 3) | st.integers()
ADVICE = st.none() | st.fixed_dictionaries(
    {"num_active": COUNT, "slot_length": COUNT, "constellation": WORD, "code": WORD}
)
FRAMES = st.builds(
    Frame,
    *(NUMBER, NUMBER, SESSION, SESSION, NUMBER, NUMBER, TIME, NUMBER, NUMBER, TIME, NUMBER),
    *(st.integers(0, 255), st.booleans(), st.booleans(), ADVICE),
    st.integers(0, 2**frames.WINDOW - 1),
    st.lists(st.tuples(NUMBER, st.binary(max_size=40)), max_size=4),
)
EXAMPLE = Frame(1, 2, 0xAABBCCDD, 0x11223344, 6, 7, 0.025, 8, 9, 0.001, 10, 3, True, False, FAST)
EXAMPLE = EXAMPLE._replace(bitmap=0b10_0000_0110, packets=[(8, b"hi")])
EXAMPLE_BYTES = (
    bytes.fromhex("02 01 0001 0002 aabbccdd 11223344 0006 0007 00fa 0008 0009 000a 000a 03 0012")
    + b"2 1 64qam ldpc-5/6"
    + bytes.fromhex("0002 0602 0004 0008 6869")
)


def test_a_frame_has_the_documented_bytes():
    assert frames.pack(EXAMPLE) == EXAMPLE_BYTES
    assert frames.parse(EXAMPLE_BYTES) == EXAMPLE


@QUICK
@given(FRAMES)
def test_every_frame_is_read_back(frame):
    assert frames.parse(frames.pack(frame)) == frame


@QUICK
@given(st.binary(max_size=80), st.integers(0, len(EXAMPLE_BYTES)), st.integers(0, 60))
def test_any_bytes_are_a_frame_or_a_value_error(noise, start, length):
    for payload in noise, EXAMPLE_BYTES[:start] + noise + EXAMPLE_BYTES[start + length :]:
        try:
            frame = frames.parse(payload)
        except ValueError:
            continue
        assert all(packet in payload for _, packet in frame.packets)
        assert frames.parse(frames.pack(frame)) == frame


def test_a_frame_that_is_cut_short_gives_no_part_of_a_packet():
    for length in range(len(EXAMPLE_BYTES)):
        if length == len(EXAMPLE_BYTES) - 6:
            assert frames.parse(EXAMPLE_BYTES[:length]).packets == []
        else:
            with pytest.raises(ValueError):
                frames.parse(EXAMPLE_BYTES[:length])


@settings(QUICK, max_examples=25, phases=[Phase.explicit, Phase.generate])
@example([(Frame(0, 0, 0, turn=7824), True)], False)  # all real turns then look old
@example([(Frame(0, 0, 0, oldest=500), True)], True)  # and here all real packets
@given(st.lists(st.tuples(FRAMES, st.booleans()), min_size=1, max_size=5), st.booleans())
def test_the_link_recovers_from_any_frames_in_the_peers_name(forgeries, full_duplex):
    world, real = World(full_duplex=full_duplex), []
    radiate = world.radiate
    world.radiate = lambda host, frame: (real.append(frame.payload), radiate(host, frame))
    Stream(world, world.b, 0.05, until=1)
    world.run(1)
    latest = next(one for one in map(frames.parse, real[::-1]) if one.source == 2)
    for frame, knows_sessions in forgeries:
        frame = frame._replace(source=2, destination=1)
        if knows_sessions:
            frame = frame._replace(session=latest.session, peer_session=latest.peer_session)
        world.a.hear(frames.pack(frame), damaged=False)
    world.run(frames.MAX_TIME + 5)
    for host in world.hosts:
        host.delivered.clear()
    streams = [Stream(world, host, 0.1, until=world.now + 1) for host in world.hosts]
    world.run(2)
    assert [len(one.arrivals()) for one in streams] == [len(one.sent) for one in streams]
