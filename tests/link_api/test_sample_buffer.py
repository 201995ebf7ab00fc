"""The sample buffer uses its memory again, but never while a view of it lives."""

import numpy as np
from gnuradio.rcsm.link.sample_buffer import SampleBuffer


def test_views_never_change():
    rng, buffer = np.random.default_rng(1), SampleBuffer(3, 5)
    stream = rng.random((3, 800_000), np.float32).view(np.complex64)
    held = []
    while buffer.end < 390_000:
        begin, count = buffer.end, int(rng.integers(4000, 5000))
        buffer.forget_before(begin - int(rng.integers(100)))
        buffer.append(list(stream[:, begin:]), count)
        if rng.random() < 0.1:
            held.append((begin, buffer.view(begin, buffer.end)[1:]))
    for begin, view in held:
        np.testing.assert_array_equal(view, stream[1:, begin : begin + view.shape[1]])
    assert len(held) > 3
