"""A transmitter that follows docs/switched-format.md step by step.

What that page leaves to the other two formats comes from their own test transmitters.
"""

import cmath
import itertools
import math

import numpy as np

from . import burst_reference as blocks
from . import ofdm_format

CONSTELLATIONS = [*ofdm_format.CONSTELLATIONS[:7], "8qam", "16psk", "32qam"]
WORDS = [(0xD1, 0xEA), (0x32, 0xC7), (0x19, 0xC1), (0x53, 0xC8)] * 2
PARTS = 0, 1, 2, 3, 1, 2, 3, 0


def header_bytes(scheme, code, length, sequence, long, training, interval, version=1):
    check = scheme.codebook_check % 256
    if scheme.constellation == "custom":
        check = ofdm_format.header_bytes(scheme, "none", 0, 0)[4]
    fields = [
        (version, 3),
        (code if isinstance(code, int) else ofdm_format.CODE_NAMES.index(code), 4),
        (CONSTELLATIONS.index(scheme.constellation), 4),
        (scheme.num_tx - 1, 6),
        (scheme.num_active - 1, 3),
        (scheme.slot_length - 1, 7),
        (long, 1),
        ((3, 4, 8, 16).index(training), 2),
        ((64, 128, 256, 512).index(interval), 2),
        (check, 8),
        (length, 16),
        (sequence, 32),
    ]
    bits = "".join(f"{value:0{width}b}" for value, width in fields)
    return blocks.with_crc16(int(bits, 2).to_bytes(11, "big"))


def header_bits(header):
    return blocks.encoded(blocks.whitened(header)) + [0] * 4


def slots(scheme, payload, code, sequence=0, long=False, training=4, interval=256, header=None):
    """(antennas, symbols (n, K)) for each slot. `header` replaces the true one."""
    num_tx, chains, length = scheme.num_tx, scheme.num_active, scheme.slot_length
    header = header or header_bytes(scheme, code, len(payload), sequence, long, training, interval)
    starts = [min(lowest, num_tx - chains) for lowest in range(0, num_tx, chains)]
    groups = itertools.cycle([range(start, start + chains) for start in starts])
    preamble, count = 8 if long else 4, chains * training

    def turn(k, times):
        return cmath.exp(2j * math.pi * k * times / chains)

    for slot in range(preamble):
        first, last = ([1 - 2 * bit for bit in blocks.bits_of([word])] for word in WORDS[slot])
        symbols = first + blocks.qpsk(header_bits(header)[PARTS[slot] :: 4]) + last
        yield next(groups), [[one * turn(k, slot) for k in range(chains)] for one in symbols]
    pilot = [
        [cmath.exp(1j * math.pi * t * t / count) * turn(k, t) for k in range(chains)]
        for t in range(count)
    ]
    for _ in range(len(starts) - preamble * (chains == 1)):
        yield next(groups), pilot
    vectors = list(blocks.data_vectors(scheme, blocks.slot_bits(scheme, header, payload, code)))
    data = len(vectors) // length
    pilots = min(data, math.ceil(data * (length + 1) / interval))
    ends = {i * data // pilots for i in range(1, pilots + 1)}
    for slot in range(data):
        own = vectors[slot * length :][:length]
        yield list(own[0]), [list(vector.values()) for vector in own]
        if slot + 1 in ends:
            yield next(groups), pilot


def pulses(n, step):
    """(samples, n)"""
    i, m, q = np.ogrid[: (n + 1) * step, :n, 1 : n + 1]
    terms = np.sin(np.pi * q * (m + 1) / (n + 1)) * np.sin(np.pi * q * (i + 0.5) / ((n + 1) * step))
    return 2 / (n + 1) * terms.sum(axis=2) / math.sqrt(step)


def level(scheme, step, training=4, peak=0.9):
    sizes = {44: 1, scheme.num_active * training: 1}
    sizes[scheme.slot_length] = max(abs(scheme.points).max(), 1)
    worst = max(size * abs(pulses(n, step)).sum(axis=1).max() for n, size in sizes.items())
    return 0.99999 * peak / worst


def burst(scheme, payload, code, step=2, gap=16, **options):
    """(L, samples), at a peak of 0.9."""
    pieces, shapes = [], {}
    for antennas, symbols in slots(scheme, payload, code, **options):
        if len(symbols) not in shapes:
            shapes[len(symbols)] = pulses(len(symbols), step)
        pieces.append(np.zeros((scheme.num_tx, (len(symbols) + 1) * step), complex))
        pieces[-1][list(antennas)] = (shapes[len(symbols)] @ np.array(symbols)).T
    rows = np.hstack(pieces) * level(scheme, step, options.get("training", 4))
    return np.pad(rows, ((0, 0), (0, max(340 * step - rows.shape[1], 0) + gap * step)))
