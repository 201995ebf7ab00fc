"""What it costs to carry a radio's samples from its own process.

    python benchmarks/radio_stream.py

Both ends run here, on 4 channels, beside the same stock blocks connected directly.
"""

import time

from gnuradio import blocks, gr
from gnuradio.rcsm.blocks.radios.stream import StreamReader, StreamWriter, link_ends

CHANNELS, RATE, SAMPLES = 4, 20e6, 40_000_000


def cpu_seconds(carried: bool) -> float:
    top, source, sink = gr.top_block(), blocks.null_source(8), blocks.null_sink(8)
    writer = StreamWriter("writer", CHANNELS, RATE, [])
    writer.size_buffers(input_items=writer.frame_samples)
    reader = StreamReader("reader", CHANNELS, RATE)
    for block, link in zip((writer, reader), link_ends(), strict=True):
        block.attach(link)
    source.set_min_output_buffer(2 * writer.frame_samples)
    for port in range(CHANNELS):
        if carried:
            top.connect((source, port), (writer, port))
        top.connect((reader if carried else source, port), (sink, port))
    began = time.process_time()
    top.start()
    while sink.nitems_read(0) < SAMPLES:
        time.sleep(0.01)
    seconds = (time.process_time() - began) * SAMPLES / sink.nitems_read(0)
    top.stop()
    top.wait()
    return seconds


def main() -> None:
    direct, carried = (min(cpu_seconds(way) for _ in range(3)) for way in (False, True))
    share = (carried - direct) / (SAMPLES / RATE)
    print(f"Direct {direct:.2f} s of CPU, carried {carried:.2f} s, for {SAMPLES:,}")
    print(f"samples on {CHANNELS} channels: {share:.0%} of a core at {RATE / 1e6:g} MS/s.")


if __name__ == "__main__":
    main()
