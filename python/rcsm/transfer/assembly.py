"""Sorts received packets by their transfer, and writes the one that is wanted."""

import errno
import os
import re
import time
import warnings
from pathlib import Path

from .._outputs import check_output
from ..recordings.live import Outlet
from .packets import Stream, Transfer, parse_packet
from .progress import FileProgress, Progress, StreamProgress
from .stores import PartialFile, Store

MAX_TRANSFERS_AT_ONCE = 16
_SILENT_SECONDS = 1.0


class Assembler:
    """Keeps transfers apart. With `transfer_id`, only one whose id begins so is written.

    This class only counts. `name` is where a subclass writes, and `saved_as` where it has written.
    """

    def __init__(self, name: object = "", transfer_id: str = "") -> None:
        if not re.fullmatch(r"[0-9a-fA-F]{0,64}", transfer_id):
            raise ValueError(
                f"the transfer id must be the first hexadecimal digits of the file's SHA-256, "
                f"not {transfer_id!r}"
            )
        self.name = str(name)
        self._wanted_id = transfer_id.lower()[:16]
        self._seen: dict[Transfer | Stream, Progress] = {}
        self._taken: Progress | None = None
        self.saved_as: Path | str | None = None
        self.foreign_packets = self.new_packets = 0

    @property
    def complete(self) -> bool:
        return self._taken is not None and self._taken.whole

    @property
    def ended(self) -> bool:
        """Whether no more can come of it: it is whole, or is a stream that has ended."""
        chosen = self.chosen
        return self.complete or (isinstance(chosen, StreamProgress) and chosen.ended)

    @property
    def chosen(self) -> Progress | None:
        """The transfer that is written, or else the wanted one with most packets."""
        seen = list(self._seen.values())  # a copy, as another thread may be adding packets
        wanted = (each for each in seen if self._wants(each.transfer))
        return self._taken or max(wanted, key=lambda progress: progress.received, default=None)

    @property
    def others(self) -> list[Progress]:
        chosen = self.chosen
        return [progress for progress in list(self._seen.values()) if progress is not chosen]

    def add(self, packet: bytes) -> None:
        """Take the payload of one burst."""
        parsed = parse_packet(packet)
        if parsed is None:
            self.foreign_packets += 1
            return
        transfer = parsed.transfer
        if transfer not in self._seen:
            if len(self._seen) == MAX_TRANSFERS_AT_ONCE:
                least = min(self.others, key=lambda one: (self._wants(one.transfer), one.received))
                self._forget(self._seen.pop(least.transfer))
            self._seen[transfer] = self._begin(transfer)
        progress = self._seen[transfer]
        self._before(progress)
        news = progress.add(parsed)
        self.new_packets += news and self._wants(transfer) and self._taken in (None, progress)
        self._after(progress)

    def finish(self) -> None:
        """Keep what arrived of an incomplete transfer."""

    def _wants(self, transfer: Transfer | Stream) -> bool:
        return transfer.id.startswith(self._wanted_id)

    def _begin(self, transfer: Transfer | Stream) -> Progress:
        """Here, a transfer that is only counted."""
        if isinstance(transfer, Stream):
            return StreamProgress(transfer, None)
        return FileProgress(transfer, None, [])

    def _before(self, progress: Progress) -> None:
        """Called before each packet is added to `progress`."""

    def _after(self, progress: Progress) -> None:
        """Called after each."""

    def _forget(self, progress: Progress) -> None:
        """Write no more of `progress`."""
        if isinstance(progress, StreamProgress):
            progress.write = None
        else:
            progress.store = None


class FileAssembler(Assembler):
    """Writes the first file or stream that arrives whole to `path`, once its checksum is right.

    Until then each is in a partial file beside `path`, from which a later reception resumes. At
    `finish` the one with most packets is kept, and the others are removed.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, transfer_id: str = ""
    ) -> None:
        if not os.fspath(path):
            raise ValueError("the file to write needs a name")
        self.path = Path(path)
        super().__init__(self.path, transfer_id)
        check_output(self.path, overwrite)
        self._overwrite = overwrite
        self._files: dict[Transfer | Stream, PartialFile] = {}

    def finish(self) -> None:
        chosen = self.chosen
        if chosen is None or chosen.transfer not in self._files:
            return
        try:
            if isinstance(chosen, StreamProgress):
                chosen.give_up()
            else:
                chosen.check()
            self._after(chosen)
        finally:
            if chosen.transfer in self._files:
                self._keep(chosen)

    def resume(self) -> None:
        """Go on after `finish`."""
        chosen = self.chosen
        if self.complete or chosen is None or self.saved_as is None:
            return
        kept, self.saved_as, self._seen = Path(self.saved_as), None, {}
        if isinstance(chosen, StreamProgress):
            self._seen[chosen.transfer] = self._attach(chosen, PartialFile(self.path, kept=kept))
        else:
            self._seen[chosen.transfer] = self._begin(chosen.transfer)

    def _begin(self, transfer: Transfer | Stream) -> Progress:
        if not self._wants(transfer) or self.saved_as is not None:
            return super()._begin(transfer)
        if isinstance(transfer, Stream):
            return self._attach(StreamProgress(transfer, None), PartialFile(self.path))
        file = self._files[transfer] = PartialFile(self.path, transfer)
        return FileProgress(transfer, file, file.earlier)

    def _attach(self, stream: StreamProgress, file: PartialFile) -> StreamProgress:
        self._files[stream.transfer] = file
        stream.write = lambda data: file.write(stream.size, data)
        return stream

    def _after(self, progress: Progress) -> None:
        if not progress.whole or progress.transfer not in self._files:
            return
        self._taken, file = progress, self._files[progress.transfer]
        if not file.deliver(self._overwrite):
            file.drop_map()
            self._keep(progress)
            cause = f"Made by something else meanwhile; the whole file is {self.saved_as}"
            raise FileExistsError(errno.EEXIST, cause, str(self.path))
        del self._files[progress.transfer]
        self.saved_as = self.path
        for each in list(self._seen.values()):
            self._forget(each)

    def _keep(self, progress: Progress) -> None:
        file = self._files.pop(progress.transfer)
        for each in list(self._seen.values()):
            self._forget(each)
        self.saved_as = file.keep()

    def _forget(self, progress: Progress) -> None:
        super()._forget(progress)
        if file := self._files.pop(progress.transfer, None):
            file.discard()


class LiveAssembler(Assembler):
    """Writes the first transfer that is heard to `outlet`, as it comes.

    A file is written in order, so what follows a gap waits in a temporary file. A stream that
    falls silent gives way to a newer one, as when its sender is started again.
    """

    def __init__(self, outlet: Outlet, *, transfer_id: str = "") -> None:
        super().__init__(outlet.name, transfer_id)
        self._outlet = outlet
        self._written = 0  # of a file's packets
        self._heard_at = 0.0

    def finish(self) -> None:
        """Write all that waits, with zeros for a file's inner gaps, and wait for the reader."""
        taken = self._taken
        if isinstance(taken, StreamProgress):
            taken.give_up()
        elif taken and taken.store:
            taken.check()
            self._outlet.released = False
            self._write_file(taken, taken.extent)
            taken.store.close()
        self._outlet.close()
        self.saved_as = self.name if taken else None

    def _begin(self, transfer: Transfer | Stream) -> Progress:
        if self._taken or not self._wants(transfer):
            return super()._begin(transfer)
        if isinstance(transfer, Stream):
            self._taken = StreamProgress(transfer, self._outlet.write)
        else:
            self._taken = FileProgress(transfer, Store.temporary(), [])
        return self._taken

    def _before(self, progress: Progress) -> None:
        taken, now = self._taken, time.monotonic()
        if (
            progress is not taken
            and isinstance(progress, StreamProgress)
            and isinstance(taken, StreamProgress)
            and self._wants(progress.transfer)
            and not taken.ended
            and now - self._heard_at > _SILENT_SECONDS
        ):
            taken.give_up()
            taken.write, progress.write, self._taken = None, self._outlet.write, progress
            warnings.warn(
                f"stream {taken.transfer.id} fell silent; going on with {progress.transfer.id}",
                stacklevel=2,
            )

    def _after(self, progress: Progress) -> None:
        if progress is self._taken:
            if isinstance(progress, FileProgress):
                self._write_file(progress, progress.leading)
            self._heard_at = time.monotonic()

    def _write_file(self, progress: FileProgress, stop: int) -> None:
        while self._written < stop and not self._outlet.released:
            self._outlet.write(progress.chunk(self._written))
            self._written += 1
