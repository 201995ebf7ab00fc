"""A file as packets, and back."""

import hashlib
import random

import pytest
from gnuradio.rcsm.transfer.assembly import FileAssembler
from gnuradio.rcsm.transfer.packets import parse_packet
from gnuradio.rcsm.transfer.report import describe_outcome
from gnuradio.rcsm.transfer.senders import FileSender
from hypothesis import given, settings
from hypothesis import strategies as st

CONTENT = random.Random(1).randbytes(95)
OTHER = random.Random(2).randbytes(95)


def by_the_manual(content, chunk_bytes=10, size=None, version=1):
    """The packets as docs/transfer-format.md lays them out."""
    header = b"RCFT" + bytes([version]) + hashlib.sha256(content).digest()[:8]
    header += (size or len(content)).to_bytes(8, "big") + chunk_bytes.to_bytes(2, "big")
    starts = range(0, max(len(content), 1), chunk_bytes)
    return [
        header + index.to_bytes(4, "big") + content[start : start + chunk_bytes]
        for index, start in enumerate(starts)
    ]


def assemble(path, packets, **options):
    assembler = FileAssembler(path, **options)
    for packet in packets:
        assembler.add(packet)
    assembler.finish()
    return assembler


def contents(folder):
    """All but the maps, of which each partial file of an incomplete transfer has one."""
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert all(name.removesuffix(".map") in files for name in files)
    return {name: data for name, data in files.items() if not name.endswith(".map")}


@pytest.mark.parametrize("size", [0, 1, 9, 10, 11, 90, 95])
def test_the_layout_and_the_way_back(tmp_path, size):
    (tmp_path / "in").write_bytes(CONTENT[:size])
    packets = list(FileSender(tmp_path / "in", 10).packets())
    assert packets == by_the_manual(CONTENT[:size])
    assert assemble(tmp_path / "out", packets).complete
    assert contents(tmp_path) == {"in": CONTENT[:size], "out": CONTENT[:size]}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(order=st.lists(st.integers(0, 9), min_size=1, max_size=30))
def test_any_order_loss_and_repetition(tmp_path_factory, order):
    folder, packets = tmp_path_factory.mktemp("order"), by_the_manual(CONTENT)
    assembler = assemble(folder / "out", [packets[index] for index in order])
    lost = sorted(set(range(10)) - set(order))
    assert [index for gap in assembler.chosen.missing() for index in gap] == lost
    kept = bytes(byte * (place // 10 in order) for place, byte in enumerate(CONTENT))
    assert contents(folder) == {"out.partial" if lost else "out": kept}


def test_every_missing_packet_is_reported_the_first_and_last_too(tmp_path):
    packets = by_the_manual(CONTENT)
    lines = describe_outcome(assemble(tmp_path / "out", packets[1:4] + packets[5:7]))
    assert lines[0].endswith("95 bytes, 5 of 10 packets.")
    assert lines[1:4] == [
        "  missing packet 0 (bytes 0-9)",
        "  missing packet 4 (bytes 40-49)",
        "  missing packets 7-9 (bytes 70-94)",
    ]


def test_two_files_of_one_size_never_fill_each_others_gaps(tmp_path):
    assembler = assemble(tmp_path / "out", by_the_manual(OTHER)[6:] + by_the_manual(CONTENT)[:6])
    assert not assembler.complete
    assert contents(tmp_path) == {"out.partial": CONTENT[:60] + bytes(35)}
    assert hashlib.sha256(OTHER).hexdigest()[:16] in describe_outcome(assembler)[-1]


def test_the_first_whole_file_is_taken_unless_one_is_named(tmp_path):
    packets = by_the_manual(OTHER)[5:] + by_the_manual(CONTENT) + by_the_manual(OTHER)
    assemble(tmp_path / "first", packets)
    assemble(tmp_path / "named", packets, transfer_id=hashlib.sha256(OTHER).hexdigest().upper())
    assert contents(tmp_path) == {"first": CONTENT, "named": OTHER}


def test_a_crowd_of_other_files_does_not_displace_the_one_in_progress(tmp_path):
    crowd = [by_the_manual(bytes([number]) * 20)[0] for number in range(100)]
    packets = by_the_manual(CONTENT)
    assembler = assemble(tmp_path / "out", packets[:2] + crowd + packets[2:])
    assert contents(tmp_path) == {"out": CONTENT}
    assert len(assembler.others) < 16


def test_a_wrong_byte_that_passed_the_crc_fails_the_checksum(tmp_path):
    packets = by_the_manual(CONTENT)
    packets[3] = packets[3][:-1] + bytes([packets[3][-1] ^ 1])
    assembler = assemble(tmp_path / "out", packets)
    assert list(contents(tmp_path)) == ["out.partial"]
    assert "checksum" in describe_outcome(assembler)[1]


def test_only_a_whole_file_replaces_one_and_only_when_allowed(tmp_path):
    for name in ("out", "out.partial"):
        (tmp_path / name).write_bytes(b"old")
    with pytest.raises(FileExistsError, match="overwrit"):
        FileAssembler(tmp_path / "out")
    assemble(tmp_path / "out", by_the_manual(CONTENT)[:9], overwrite=True)
    partial = CONTENT[:90] + bytes(5)
    assert contents(tmp_path) == {"out": b"old", "out.partial": b"old", "out.partial.2": partial}
    assemble(tmp_path / "out", by_the_manual(CONTENT), overwrite=True)
    assert contents(tmp_path)["out"] == CONTENT


def test_a_file_that_appears_meanwhile_is_spared_and_nothing_is_lost(tmp_path):
    assembler = FileAssembler(tmp_path / "out")
    (tmp_path / "out").write_bytes(b"new")
    with pytest.raises(FileExistsError):
        assembler.add(by_the_manual(CONTENT, 100)[0])
    assembler.finish()
    assert contents(tmp_path) == {"out": b"new", "out.partial": CONTENT}
    (line,) = describe_outcome(assembler)
    assert line.startswith(f"Wrote {tmp_path}/out.partial") and line.endswith("checksum right.")


def test_a_claim_of_a_huge_file_takes_no_room(tmp_path):
    assert parse_packet(by_the_manual(CONTENT, size=1 << 63)[0]) is None
    with pytest.raises(OSError, match="has 250000000000000 bytes, and"):
        assemble(tmp_path / "out", by_the_manual(bytes(60000), 60000, size=25 * 10**13))
    assert not contents(tmp_path)


def test_a_later_format_is_refused_by_name():
    with pytest.raises(ValueError, match=r"transfer format 3.*upgrade"):
        parse_packet(by_the_manual(CONTENT, version=3)[0])


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(place=st.integers(5, 36), patch=st.binary(max_size=3), length=st.integers(0, 40))
def test_a_parsed_packet_always_lies_inside_its_file(place, patch, length):
    packet = by_the_manual(CONTENT)[3]
    packet = (packet[:place] + patch + packet[place + len(patch) :])[: length or None]
    if parsed := parse_packet(packet):
        transfer, index, chunk = parsed
        assert index * transfer.chunk_bytes + len(chunk) <= transfer.size
        assert transfer.packet(index, chunk) == packet


@pytest.mark.parametrize("changed", [OTHER, CONTENT[:50]])
def test_a_file_that_changes_while_it_is_sent_is_an_error(tmp_path, changed):
    (tmp_path / "in").write_bytes(CONTENT)
    packets = FileSender(tmp_path / "in", 10).packets()
    (tmp_path / "in").write_bytes(changed)
    with pytest.raises(RuntimeError, match="changed while it was being sent"):
        list(packets)


def test_a_long_list_of_gaps_is_cut_short(tmp_path):
    lines = describe_outcome(assemble(tmp_path / "out", by_the_manual(CONTENT, 1)[::2]))
    assert lines[10:12] == ["  missing packet 19 (bytes 19-19)", "  and 37 more packets"]


def test_a_reception_resumes_from_the_partial_file_of_its_own_transfer(tmp_path):
    content = CONTENT[:30] + bytes(20) + CONTENT[50:]  # zeros that did arrive
    packets = by_the_manual(content)
    assemble(tmp_path / "out", by_the_manual(OTHER)[:8])
    assemble(tmp_path / "out", packets[:5])
    assemble(tmp_path / "out", packets[8:])
    assert sorted(contents(tmp_path)) == ["out.partial", "out.partial.2"]
    last = assemble(tmp_path / "out", packets[5:8])
    assert "10 of 10 packets (7 from the partial file)" in describe_outcome(last)[0]
    assert contents(tmp_path) == {"out": content, "out.partial": OTHER[:80] + bytes(15)}


def test_the_map_is_as_the_manual_says(tmp_path):
    packets = by_the_manual(CONTENT)
    assemble(tmp_path / "out", [packets[0], packets[2], packets[9]])
    assert (tmp_path / "out.partial.map").read_bytes() == b"RCFM" + packets[0][4:23] + b"\x05\x02"


@pytest.mark.parametrize("damage", [lambda data: data[:25], lambda data: b"x" + data[1:], None])
def test_a_partial_file_that_was_cut_edited_or_removed_is_made_good(tmp_path, damage):
    packets, partial = by_the_manual(CONTENT), tmp_path / "out.partial"
    assemble(tmp_path / "out", packets[:6])
    partial.write_bytes(damage(partial.read_bytes())) if damage else partial.unlink()
    assert not assemble(tmp_path / "out", packets[6:]).complete
    assert assemble(tmp_path / "out", packets[:6]).complete
    assert contents(tmp_path) == {"out": CONTENT}


def test_two_receptions_at_once_never_share_a_partial_file(tmp_path):
    packets, first = by_the_manual(CONTENT), FileAssembler(tmp_path / "out")
    first.add(packets[0])
    assert assemble(tmp_path / "out", packets[1:]).saved_as.name == "out.partial.2"
    first.finish()


def test_the_longest_name_has_a_partial_file_too(tmp_path):
    packets, path = by_the_manual(CONTENT), tmp_path / ("é" * 127)
    assemble(path, packets[:5])
    assemble(path, packets[5:])
    assert contents(tmp_path) == {path.name: CONTENT}
