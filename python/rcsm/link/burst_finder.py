"""From sample streams to bursts, with the same result however the streams are cut up."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Samples
from ..packet.header import HeaderError
from ..waveforms.findings import Findings
from ..waveforms.waveform import Burst, Layout, Metadata, Preamble, Waveform
from .decoding import Decoded, Job
from .diagnosis import UnknownSignal, clipping
from .impulses import GROUP, REACH, blanked, clicks_in, find_impulses
from .sample_buffer import SampleBuffer

_NO_END, _END = 2**62, operator.attrgetter("end")
_SILENCE = 56, 8  # from and to so many samples before a burst, which the default gaps leave
# A burst that the next one overlaps by less than this share of it may only have a slow clock.
_SLIGHT_OVERLAP = 0.01
# After lost samples the next preamble has the power of the last. A second transmitter adds its own,
# and its header can be read only if that is about as much again.
_ADDED_POWER = 1.8
# No echo and no late antenna raises every antenna's power so much.
_OTHER_TRANSMITTER = 10


@dataclass(slots=True)
class _PendingBurst:
    """A burst whose header is read, and whose samples are awaited."""

    layout: Layout
    preamble: Preamble
    metadata: Metadata
    overlapped: bool = False

    @property
    def end(self) -> int:
        return self.preamble.latest_start + self.layout.awaited_samples


class BurstFinder:
    """Give it samples with `push`, take `bursts()`, and at the end of the stream take `finish()`.

    The search goes on inside a burst, since the next one begins there after lost samples, and so
    may a stronger transmitter's. Both bursts are then decoded, each as soon as it has ended.
    """

    def __init__(self, waveform: Waveform, num_rx: int, max_payload: int) -> None:
        self._waveform, self._num_rx, self._max_payload = waveform, num_rx, max_payload
        self._search = waveform.search(num_rx)
        self._buffer = SampleBuffer(num_rx, -self._first_searched)
        self._unknown = UnknownSignal(waveform)
        self._pending: list[_PendingBurst] = []
        self._occupied_until = self._impulses_until = -_NO_END
        self._stream_end = _NO_END

    @property
    def _first_searched(self) -> int:
        """With what it takes to tell an impulse, and the silence before a preamble."""
        return (self._search.oldest_needed - REACH) // GROUP * GROUP

    @property
    def oldest_needed(self) -> int:
        """No burst that is yet to be given out begins before this sample."""
        return min([self._first_searched, *(one.preamble.origin - REACH for one in self._pending)])

    def push(self, sources: Sequence[Samples], count: int) -> int:
        """Take `count` samples of each antenna. Returns how many were NaN or infinite."""
        self._buffer.forget_before(min(self.oldest_needed, self._unknown.oldest_needed))
        return self._buffer.append(sources, count)

    def bursts(self) -> Iterator[Job | Decoded]:
        """The bursts that the samples so far complete, and those that have already failed."""
        # A click would hide a preamble, and a huge sample any that is near it.
        first = self._first_searched
        samples = self._buffer.view(first, self._buffer.end)
        places, settled = find_impulses(samples)
        if places or settled < samples.shape[1]:
            self._impulses_until = self._buffer.end
        samples = blanked(samples, places)[:, self._search.oldest_needed - first : settled]
        for preamble in self._search.scan(samples, self._stream_end):
            # Work is done in the order of the samples that it needs, wherever the stream was cut.
            yield from self._complete(preamble.due)
            yield from self._examine(preamble)
        yield from self._complete(self._buffer.end)
        self._unknown.watch(self._buffer, min(self.oldest_needed + REACH, self._stream_end))

    def finish(self) -> Iterator[Job | Decoded]:
        """The remaining bursts of a stream that has ended."""
        self._stream_end, padding = self._buffer.end, self._search.lookahead + REACH + GROUP
        self.push([np.zeros(padding, np.complex64)] * self._num_rx, padding)
        yield from self.bursts()
        yield from self._complete(_NO_END)
        self._unknown.watch(self._buffer, self._stream_end, ended=True)

    def findings(self) -> Findings:
        """The faults of the strongest signal since the last valid header."""
        return self._unknown.findings()

    def _samples(self, begin: int, end: int) -> Samples:
        return self._buffer.view(max(begin, 0), min(end, self._stream_end))

    def _burst(self, pending: _PendingBurst, end: int) -> Burst:
        preamble = pending.preamble
        samples = self._samples(preamble.origin, end)
        if preamble.origin < self._impulses_until and (clicks := clicks_in(samples)):
            samples = blanked(samples, clicks)
            pending.metadata["findings"]["clicks"] = float(len({at for _, at in clicks}))
        silence = self._samples(preamble.start - _SILENCE[0], max(preamble.start - _SILENCE[1], 0))
        return Burst(
            pending.layout, preamble, samples.conj() if preamble.swapped else samples, silence
        )

    def _preamble_samples(self, preamble: Preamble) -> Samples:
        begin = max(preamble.start, preamble.origin)
        return self._samples(begin, preamble.start + self._waveform.preamble_samples)

    def _complete(self, until: int) -> Iterator[Job | Decoded]:
        for one in sorted((one for one in self._pending if one.end <= until), key=_END):
            self._pending.remove(one)
            if one.preamble.start + one.layout.least_samples > self._stream_end:
                yield _failed("truncated", one.metadata)
            else:
                yield Job(self._burst(one, one.end), one.metadata, one.overlapped)

    def _examine(self, preamble: Preamble) -> Iterator[Decoded]:
        metadata: Metadata = {
            "sample": max(preamble.start, 0),
            "carrier_offset": preamble.carrier_offset,
            "findings": {"iq_swapped": float(self._num_rx)} if preamble.swapped else {},
        }
        if not preamble.header:
            # Within a burst that is most likely its own data, which pass for a preamble by chance.
            if preamble.start >= self._occupied_until:
                yield self._without_header(preamble, metadata)
            return
        if self._pending and self._joins(self._pending[-1], preamble):
            return
        yield from self._note_overlaps(preamble)
        try:
            layout, sequence = self._waveform.parse_header(preamble.header)
        except HeaderError as error:
            self._unknown.explained(preamble.start + self._waveform.preamble_samples)
            metadata["findings"] |= error.findings
            yield _failed(error.cause, metadata)
            return
        metadata |= layout.metadata()
        metadata["sequence"] = sequence
        most = self._waveform.max_samples
        self._unknown.explained(preamble.latest_start + min(layout.samples, most))
        if layout.length > self._max_payload or layout.samples > most:
            yield _failed("too_long", metadata)
        else:
            self._occupied_until = preamble.start + layout.least_samples
            self._pending.append(_PendingBurst(layout, preamble, metadata))

    def _without_header(self, preamble: Preamble, metadata: Metadata) -> Decoded:
        if preamble.start + self._waveform.preamble_samples > self._stream_end:
            return _failed("truncated", metadata)
        metadata["findings"] |= clipping(self._preamble_samples(preamble))
        return _failed("bad_header", metadata)

    def _powers(self, preamble: Preamble) -> np.ndarray:
        return np.var(self._preamble_samples(preamble), axis=1, dtype=complex).real + 1e-60

    def _joins(self, earlier: _PendingBurst, again: Preamble) -> bool:
        """Whether `again` is the preamble of `earlier` once more, as on antennas that are late."""
        if again.header != earlier.preamble.header or again.start >= self._occupied_until:
            return False
        if np.all(self._powers(again) > _OTHER_TRANSMITTER * self._powers(earlier.preamble)):
            return False
        if joined := self._waveform.join(self._burst(earlier, again.due), again):
            earlier.preamble, findings = joined
            earlier.metadata["sample"] = max(earlier.preamble.start, 0)
            earlier.metadata["findings"] |= findings
        return joined is not None

    def _note_overlaps(self, preamble: Preamble) -> Iterator[Decoded]:
        """Say why each burst that `preamble` lies in will fail, if it does."""
        for earlier in list(self._pending):
            least = earlier.layout.least_samples
            missing = earlier.preamble.start + least - preamble.start
            if missing <= _SLIGHT_OVERLAP * least:
                continue
            if earlier.overlapped:  # twice, so that neither work nor memory can pile up
                self._pending.remove(earlier)
                yield _failed("truncated", earlier.metadata)
                continue
            earlier.overlapped = True
            rise = self._powers(preamble).sum() / self._powers(earlier.preamble).sum()
            if rise > _ADDED_POWER:
                earlier.metadata["findings"]["interference"] = 10 * math.log10(rise - 1)
            else:
                earlier.metadata["findings"]["lost_samples"] = float(missing)


def _failed(cause: str, metadata: Metadata) -> Decoded:
    return Decoded(None, {"cause": cause, **metadata})
