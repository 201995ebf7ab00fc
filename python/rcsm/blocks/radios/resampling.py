"""Changes the sample rate of every antenna alike, with GNU Radio's rational resampler."""

import itertools
import math
from collections import deque
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.filter import rational_resampler_ccf

from .._burst_metadata import LENGTH_TAG
from .._runtime.base import Block, HierBlock

# The filter's length, in samples of the lower rate. It is flat to 0.46 of that rate, which holds
# OFDM's subcarriers and a carrier offset, and 60 dB down from 0.54.
SPAN = 48
_KAISER_BETA = 5.7
# The filter has SPAN taps for each unit of the larger term. At this size a ratio may be out by
# 30 ppm, which the receivers follow as they do a crystal's error.
_LARGEST_TERM = 1 << 14
_CLOSE_ENOUGH = 2e-6
_SAMPLES_A_CALL = 1 << 14


def rate_ratio(rate_out: float, rate_in: float) -> Fraction:
    """`rate_out` / `rate_in`, in the smallest terms that are close enough."""
    below_one = Fraction(min(rate_out, rate_in)) / Fraction(max(rate_out, rate_in))
    if below_one < Fraction(4, _LARGEST_TERM):
        raise ValueError(
            f"the sample rates differ by a factor of {float(1 / below_one):.6g}; "
            f"up to {_LARGEST_TERM // 4} can be resampled"
        )
    for bits in range(_LARGEST_TERM.bit_length()):
        ratio = below_one.limit_denominator(1 << bits)
        if abs(ratio / below_one - 1) < _CLOSE_ENOUGH:
            break
    return ratio if rate_out <= rate_in else 1 / ratio


class Resampler(gr.hier_block2):
    """`num_channels` complex streams in, and out with `ratio` times as many samples.

    The signal comes SPAN / 2 samples late, and the stream's last 2 · SPAN may never come.
    """

    def __init__(self, num_channels: int, ratio: Fraction) -> None:
        ports = gr.io_signature(num_channels, num_channels, gr.sizeof_gr_complex)
        super().__init__("rcsm_resampler", ports, ports)
        up, down = ratio.numerator, ratio.denominator
        times = np.linspace(-SPAN / 2, SPAN / 2, SPAN * max(up, down) + 1)
        taps = np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)
        scaled = (taps * up / taps.sum()).tolist()
        for port in range(num_channels):
            # The resampler begins with a full filter, which would cut off the first burst's start.
            zeros = blocks.delay(gr.sizeof_gr_complex, len(scaled) // up)
            self.connect(
                (self, port), zeros, rational_resampler_ccf(up, down, scaled), (self, port)
            )


def flush_samples(ratio: Fraction) -> int:
    """The zeros that push a stream's end through a Resampler."""
    return 0 if ratio == 1 else math.ceil(3 * SPAN / min(float(ratio), 1))


class BurstResampler(HierBlock):
    """A Resampler for bursts with length tags. Each comes out whole, without waiting for the next.

    Each gets its new length and keeps its tx_time. Other tags are dropped.
    """

    def __init__(self, num_channels: int, ratio: Fraction) -> None:
        ports = gr.io_signature(num_channels, num_channels, gr.sizeof_gr_complex)
        super().__init__("rcsm_burst_resampler", ports, ports)
        cutter = _Cutter(num_channels)
        chain = _Spacer(num_channels, ratio, cutter.bursts), Resampler(num_channels, ratio), cutter
        for port in range(num_channels):
            self.connect(*((block, port) for block in (self, *chain, self)))


class _Burst(NamedTuple):
    start: int
    end: int
    time: Any


class _Spacer(Block):
    """Follows each burst with zeros, and notes in `bursts` where it will be once resampled."""

    def __init__(self, num_channels: int, ratio: Fraction, bursts: deque[_Burst]) -> None:
        ports = [np.complex64] * num_channels
        super().__init__("rcsm_burst_spacer", ports, ports)
        self._ratio, self._bursts = ratio, bursts
        self._samples_left = self._zeros_left = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.size_buffers(output_items=_SAMPLES_A_CALL, input_items=_SAMPLES_A_CALL)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(self._samples_left > 0 or not self._zeros_left)] * ninputs

    def general_work(self, inputs: list[Any], outputs: list[Any]) -> int:
        if not (self._samples_left or self._zeros_left):
            self._begin_burst()
        if self._samples_left:
            count = _copy(inputs, outputs, self._samples_left)
            self.consume_each(count)
            self._samples_left -= count
            return count
        count = min(len(outputs[0]), self._zeros_left)
        for output in outputs:
            output[:count] = 0
        self._zeros_left -= count
        return count

    def _begin_burst(self) -> None:
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
        if LENGTH_TAG not in tags:
            raise ValueError(f"each burst must begin with a {LENGTH_TAG} tag, where the last ended")
        self._samples_left = pmt.to_long(tags[LENGTH_TAG])
        self._zeros_left = flush_samples(self._ratio)
        start = round(self.nitems_written(0) * self._ratio + SPAN / 2 * max(float(self._ratio), 1))
        length = max(math.floor(self._samples_left * self._ratio), 1)
        self._bursts.append(_Burst(start, start + length, tags.get("tx_time")))


class _Cutter(Block):
    """Passes on, and tags, only the `bursts`."""

    def __init__(self, num_channels: int) -> None:
        ports = [np.complex64] * num_channels
        super().__init__("rcsm_burst_cutter", ports, ports)
        self.bursts: deque[_Burst] = deque()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.size_buffers(output_items=_SAMPLES_A_CALL, input_items=_SAMPLES_A_CALL)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: list[Any], outputs: list[Any]) -> int:
        position, waiting = self.nitems_read(0), min(map(len, inputs))
        burst = self.bursts[0] if self.bursts else None
        if burst is None or position < burst.start:
            self.consume_each(waiting if burst is None else min(waiting, burst.start - position))
            return 0
        if position == burst.start:
            tags = {LENGTH_TAG: pmt.from_long(burst.end - burst.start), "tx_time": burst.time}
            for (key, value), port in itertools.product(tags.items(), range(len(outputs))):
                if value is not None:
                    self.add_item_tag(port, self.nitems_written(0), pmt.intern(key), value)
        count = _copy(inputs, outputs, burst.end - position)
        self.consume_each(count)
        if position + count == burst.end:
            self.bursts.popleft()
        return count


def _copy(inputs: list[Any], outputs: list[Any], most: int) -> int:
    count = min(most, len(outputs[0]), *map(len, inputs))
    for output, samples in zip(outputs, inputs, strict=True):
        output[:count] = samples[:count]
    return count
