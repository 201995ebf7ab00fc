"""Says in words, or for JSON, what became of a file or a stream."""

from typing import Any

from .assembly import Assembler, FileAssembler
from .progress import FileProgress, Progress

_MOST_GAPS_LISTED = 10


def describe_outcome(assembler: Assembler) -> list[str]:
    """Lines that name what was written, the missing packets, and what else was heard."""
    progress, saved_as = assembler.chosen, assembler.saved_as
    if progress is None:
        wanted = "that transfer" if assembler.others else "a file"
        lines = [f"No packet of {wanted} arrived; nothing was written."]
    elif progress.whole:
        outcome = f"Wrote {saved_as}" if saved_as else "Whole, but not all written"
        lines = [f"{outcome}: {_summary(progress)}, checksum right."]
    else:
        lines = [f"Incomplete: {_summary(progress)}.", *_gaps(progress)]
        rest = "with zeros for" if isinstance(progress, FileProgress) else "without"
        if saved_as and isinstance(assembler, FileAssembler):
            lines.append(f"Kept what arrived in {saved_as}, {rest} the rest.")
            if isinstance(progress, FileProgress):
                lines.append(f"Receiving to {assembler.path} again resumes from it.")
        elif saved_as:
            lines.append(f"Wrote what arrived to {saved_as}, {rest} the gaps.")
    for other in assembler.others:
        kind = "file" if isinstance(other, FileProgress) else "stream"
        lines.append(f"Left out another {kind}: {_summary(other)}.")
    if assembler.foreign_packets:
        lines.append(f"Packets that were not part of a file: {assembler.foreign_packets}.")
    return lines


def outcome_as_json(assembler: Assembler) -> dict[str, Any]:
    """The same as JSON values. Missing packets are [first, last] runs."""
    progress = assembler.chosen
    size, packets = _extent(progress) if progress else (None, None)
    return {
        "complete": assembler.complete,
        "written": str(assembler.saved_as) if assembler.saved_as else None,
        "transfer": progress and progress.transfer.id,
        "stream": progress and not isinstance(progress, FileProgress),
        "bytes": size,
        "packets": packets,
        "received": progress.received if progress else 0,
        "repaired": progress.repaired if progress else 0,
        "resumed": progress.resumed if progress else 0,
        "missing": progress and [[gap[0], gap[-1]] for gap in progress.missing()],
        "other_transfers": [other.transfer.id for other in assembler.others],
    }


def _extent(progress: Progress) -> tuple[int, int]:
    """Bytes and packets: of a stream, as far as it is known."""
    if isinstance(progress, FileProgress):
        return progress.transfer.size, progress.transfer.num_packets
    return progress.size, progress.received + progress.lost


def _summary(progress: Progress) -> str:
    size, packets = _extent(progress)
    kind = "transfer" if isinstance(progress, FileProgress) else "stream"
    shares = {"from the partial file": progress.resumed, "repaired": progress.repaired}
    notes = ", ".join(f"{count} {what}" for what, count in shares.items() if count)
    text = f"{kind} {progress.transfer.id}, {size} bytes, {progress.received} of {packets} packets"
    return f"{text} ({notes})" if notes else text


def _gaps(progress: Progress) -> list[str]:
    gaps, lines = progress.missing(), []
    for gap in gaps[:_MOST_GAPS_LISTED]:
        line = f"packet {gap[0]}" if gap[0] == gap[-1] else f"packets {gap[0]}-{gap[-1]}"
        if isinstance(progress, FileProgress):
            step, size = progress.transfer.chunk_bytes, progress.transfer.size
            line += f" (bytes {gap.start * step}-{min(gap.stop * step, size) - 1})"
        lines.append(f"  missing {line}")
    if len(gaps) > _MOST_GAPS_LISTED:
        listed = sum(gap.stop - gap.start for gap in gaps[:_MOST_GAPS_LISTED])
        lines.append(f"  and {_extent(progress)[1] - progress.received - listed} more packets")
    if not isinstance(progress, FileProgress) and not progress.ended:
        lines.append("  the end of the stream did not arrive")
    return lines or ["  no packet is missing, but the file did not pass its checksum"]
