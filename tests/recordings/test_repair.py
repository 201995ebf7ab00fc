"""Version 2 of the transfer format: repair packets, and streams."""

import hashlib
import random
import sys

import pytest
import raptorq
from gnuradio.rcsm.transfer import assembly, repair
from gnuradio.rcsm.transfer.assembly import FileAssembler, LiveAssembler
from gnuradio.rcsm.transfer.packets import Piece, Repair, parse_packet
from gnuradio.rcsm.transfer.report import describe_outcome, outcome_as_json
from gnuradio.rcsm.transfer.senders import FileSender, StreamSender
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

CONTENT = random.Random(1).randbytes(30_001)


class Source:
    """In the place of an inlet. None stands for a moment with no input."""

    name = "source"

    def __init__(self, pieces, datagrams=False):
        self._pieces, self.datagrams = list(pieces), datagrams

    def read(self, _):
        if not self._pieces:
            raise EOFError
        return self._pieces.pop(0)


class Reader(list):
    """In the place of an outlet."""

    name, released, write = "reader", False, list.append

    def close(self):
        pass


def of_file(folder, content, packet_bytes=100, loss=0.1):
    (folder / "in").write_bytes(content)
    return list(FileSender(folder / "in", packet_bytes, loss).packets())


def of_stream(pieces, packet_bytes=100, loss=0.1, datagrams=False):
    return list(StreamSender(Source(pieces, datagrams), packet_bytes, loss).packets())


def lossy(packets, loss, seed=0):
    rng = random.Random(seed)
    return [packet for packet in packets if rng.random() >= loss]


def fed(assembler, packets):
    for packet in packets:
        assembler.add(packet)
    assembler.finish()
    return assembler


def number(value, size):
    return value.to_bytes(size, "big")


@pytest.mark.parametrize(("packets", "loss"), [(1, 0.1), (12, 0.01), (5000, 0.1), (8192, 0.8)])
def test_the_repair_packets_are_the_fewest_that_fail_once_in_100_000(packets, loss):
    count = repair.repair_count(packets, loss)
    failures = [binom.cdf(packets - 1, packets + each, 1 - loss) for each in (count, count - 1)]
    assert failures[0] <= 1.001e-5 and failures[1] > 0.999e-5


def test_5_mb_cross_10_percent_of_loss_in_1_15_times_their_packets(tmp_path):
    content = random.Random(2).randbytes(5_000_000)
    packets = of_file(tmp_path, content, 1000)
    assert len(packets) <= 1.15 * 5000
    assembler = fed(FileAssembler(tmp_path / "out"), lossy(packets, 0.1))
    assert (tmp_path / "out").read_bytes() == content
    assert 400 < outcome_as_json(assembler)["repaired"] < 600


@pytest.mark.parametrize(
    ("size", "packet_bytes"), [(0, 100), (1, 100), (150, 1), (1001, 77), (30_001, 100), (999, 1000)]
)
def test_any_size_is_repaired_in_blocks_as_planned(tmp_path, monkeypatch, size, packet_bytes):
    monkeypatch.setattr(repair, "MAX_BLOCK_PACKETS", 64)
    packets = of_file(tmp_path, CONTENT[:size], packet_bytes, 0.3)
    planned = FileSender(tmp_path / "in", packet_bytes, 0.3).lengths()
    assert sorted(planned.elements()) == sorted(map(len, packets))
    fed(FileAssembler(tmp_path / "out"), lossy(packets[1:], 0.3))
    assert (tmp_path / "out").read_bytes() == CONTENT[:size]


@pytest.mark.parametrize("size", [64, 1024, 65_504])
def test_the_largest_blocks_begin_with_the_packets_themselves(size):
    block = random.Random(0).randbytes(repair.most_packets(size) * size)
    encoded = raptorq.Encoder.with_defaults(block, size).get_encoded_packets(0)
    assert b"".join(packet[4:] for packet in encoded) == block


def test_the_layouts_are_those_of_the_manual(tmp_path):
    content = CONTENT[:150]
    digest = hashlib.sha256(content).digest()[:8]
    packets = of_file(tmp_path, content)
    assert packets[:2] == of_file(tmp_path, content, loss=0)
    block = content[:100].ljust(104, b"\0") + content[100:].ljust(104, b"\0")
    symbol = raptorq.Encoder.with_defaults(block, 104).get_encoded_packets(1)[2][4:]
    header = b"RCFT\2\0" + digest + number(150, 8) + number(100, 2)
    assert packets[2] == header + number(0, 4) + number(2, 2) + number(2, 2) + symbol

    packets = of_stream([content])
    token, bodies = packets[0][6:10], [b"\3\0\x64" + content[:100], b"\3\0\x32" + content[100:]]
    assert packets[1] == b"RCFT\2\1" + token + number(0, 8) + number(1, 2) + bodies[1]
    block = b"".join(body.ljust(104, b"\0") for body in bodies)
    symbol = raptorq.Encoder.with_defaults(block, 104).get_encoded_packets(1)[2][4:]
    assert packets[2] == b"RCFT\2\2" + token + number(0, 8) + b"\0\2\0\2" + symbol
    assert packets[-1] == b"RCFT\2\3" + token + number(2, 8) + digest + number(150, 8)


def test_repair_packets_complete_what_an_earlier_reception_left(tmp_path):
    packets = of_file(tmp_path, CONTENT)
    assert not fed(FileAssembler(tmp_path / "out"), lossy(packets[:301], 0.1)).complete
    assert fed(FileAssembler(tmp_path / "out"), packets[301:]).complete


def test_without_raptorq_only_the_repair_is_missed(tmp_path, monkeypatch):
    packets = of_file(tmp_path, CONTENT)
    monkeypatch.setitem(sys.modules, "raptorq", None)
    with pytest.raises(ImportError, match=r"pip install.* raptorq"):
        FileSender(tmp_path / "in", loss=0.1)
    assert fed(FileAssembler(tmp_path / "whole"), packets).complete
    with pytest.warns(UserWarning, match="needs raptorq") as warned:
        assert fed(FileAssembler(tmp_path / "part"), packets[1:]).chosen.received == 300
    assert len(warned) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_is_repaired_in_order_to_a_reader_or_a_file(tmp_path, seed):
    packets = lossy(of_stream([CONTENT[:7], CONTENT[7:]] * 5, loss=0.2), 0.2, seed)
    reader = Reader()
    assert fed(LiveAssembler(reader), packets).complete and b"".join(reader) == CONTENT * 5
    fed(FileAssembler(tmp_path / "out"), packets)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [CONTENT * 5]


def test_a_stream_does_not_wait_for_what_cannot_come():
    packets, reader = of_stream([CONTENT[:500]], loss=0), Reader()
    assembler = LiveAssembler(reader)
    for packet in packets[1], packets[3], packets[3], packets[2]:
        assembler.add(packet)
    assert reader == [CONTENT[100:200], CONTENT[300:400]] and not assembler.ended
    assembler.add(packets[-1])
    assert assembler.ended and not assembler.complete
    assert outcome_as_json(assembler)["missing"] == [[0, 0], [2, 2], [4, 4]]


def test_a_pause_sends_what_waits_its_repair_and_marks_that_free_the_rest(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("time.monotonic", lambda: next(ticks) * 0.002)
    packets = of_stream([CONTENT[:250], *[None] * 200, CONTENT[250:260]])
    kinds = [type(parse_packet(packet)) for packet in packets]
    assert kinds[:4] == [Piece, Piece, Piece, Repair]
    reader, resumed = Reader(), kinds.index(Piece, 3)
    assembler = LiveAssembler(reader)
    for packet, kind in zip(packets[1:resumed], kinds[1:], strict=False):
        if kind is not Repair:
            assembler.add(packet)
    assert b"".join(reader) == CONTENT[100:250]


def test_datagrams_arrive_whole_or_not_at_all():
    datagrams = [CONTENT[:size] for size in (250, 0, 100, 101, 1, 30_001)]
    reader = Reader()
    fed(LiveAssembler(reader), lossy(of_stream(datagrams, datagrams=True), 0.1))
    assert reader == datagrams
    packets, reader = of_stream(datagrams, loss=0, datagrams=True), Reader()
    fed(LiveAssembler(reader), packets[:1] + packets[2:5] + packets[6:])
    assert reader == [datagrams[each] for each in (1, 2, 4, 5)]


def test_a_stream_that_is_cut_off_is_kept_and_not_called_whole(tmp_path):
    assembler = fed(FileAssembler(tmp_path / "out"), of_stream([CONTENT[:300]], loss=0)[:3])
    assert (tmp_path / "out.partial").read_bytes() == CONTENT[:300]
    assert describe_outcome(assembler)[1] == "  the end of the stream did not arrive"


def test_a_stream_goes_on_in_its_file_after_a_stop(tmp_path):
    packets = of_stream([CONTENT[:300]], loss=0)
    assembler = fed(FileAssembler(tmp_path / "out"), packets[:2])
    assembler.resume()
    fed(assembler, packets[2:])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [CONTENT[:300]]


def test_streams_never_mix_but_a_silent_one_gives_way(monkeypatch):
    old, new = (of_stream([letter * 3], 1, 0) for letter in (b"a", b"b"))
    reader = Reader()
    assembler = LiveAssembler(reader)
    monkeypatch.setattr(assembly, "_SILENT_SECONDS", 1000)
    for packet in old[0], new[0], old[1]:
        assembler.add(packet)
    monkeypatch.setattr(assembly, "_SILENT_SECONDS", -1)
    with pytest.warns(UserWarning, match="fell silent"):
        fed(assembler, new[1:])
    assert b"".join(reader) == b"aabb" and not assembler.complete


def test_a_file_reaches_a_reader_in_order(tmp_path):
    packets, reader = of_file(tmp_path, CONTENT[:450], loss=0), Reader()
    assembler = LiveAssembler(reader)
    for index in 2, 0, 4:
        assembler.add(packets[index])
    assert b"".join(reader) == CONTENT[:100]
    fed(assembler, packets[1:2])
    assert b"".join(reader) == CONTENT[:300] + bytes(100) + CONTENT[400:450]


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    changes=st.lists(
        st.tuples(
            st.integers(0, 40), st.integers(5, 40), st.binary(max_size=2), st.integers(0, 200)
        ),
        max_size=4,
    ),
    streamed=st.booleans(),
)
def test_damaged_packets_crash_nothing_and_never_pass_as_whole(tmp_path_factory, changes, streamed):
    content = CONTENT[:350]
    packets = of_stream([content]) if streamed else of_file(tmp_path_factory.getbasetemp(), content)
    packets = packets[1:]
    for index, place, patch, length in changes:
        packet = packets[index % len(packets)]
        packet = packet[:place] + patch + packet[place + len(patch) :]
        packets[index % len(packets)] = packet[: length or None]
    reader = Reader()
    if fed(LiveAssembler(reader), packets).complete:
        assert b"".join(reader) == content
