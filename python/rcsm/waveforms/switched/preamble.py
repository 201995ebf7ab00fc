"""The preamble: slots that each hold a quarter of the header between two sync words."""

import numpy as np

from ..._arrays import Samples
from ...fec.registry import CODES
from ...packet.sequences import pseudo_noise, qpsk, scramble, unpack

HEADER_BITS = 104
SCRAMBLER = pseudo_noise(HEADER_BITS)
SLOTS = 4  # of one copy; a long preamble has two copies
WORD_SYMBOLS, PART_SYMBOLS = 8, 28
SLOT_SYMBOLS = 2 * WORD_SYMBOLS + PART_SYMBOLS
SLOT_PERIOD = SLOT_SYMBOLS + 1
SYNC_PLACES = np.r_[:WORD_SYMBOLS, SLOT_SYMBOLS - WORD_SYMBOLS : SLOT_SYMBOLS]
HEADER_PLACES = np.arange(WORD_SYMBOLS, WORD_SYMBOLS + PART_SYMBOLS)

# The best of 4,000 random draws by the sidelobes that the search sees: 8 of 56.
_SYNC_BYTES = 2 * bytes.fromhex("d1ea32c719c153c8")
SYNC_WORDS = (1 - 2 * unpack(_SYNC_BYTES).astype(np.float32)).reshape(2 * SLOTS, -1)

# The quarter of the header in each slot. The second copy moves them on: to other antennas, and so
# that it cannot be taken for the first.
PARTS = np.array([0, 1, 2, 3, 1, 2, 3, 0])


def preamble_symbols(header: bytes, slots: int) -> Samples:
    """(slots, SLOT_SYMBOLS): the first slots of the preamble with a packed header."""
    bits = np.zeros(2 * SLOTS * PART_SYMBOLS, np.uint8)
    coded = CODES["convolutional"].encode(scramble(unpack(header)))
    bits[: len(coded)] = coded
    # Bit by bit, so that the header outlives any one slot, and any two if they are not neighbours.
    parts = qpsk(bits.reshape(-1, SLOTS).T.ravel()).reshape(SLOTS, -1)
    symbols = np.empty((slots, SLOT_SYMBOLS), np.complex64)
    symbols[:, SYNC_PLACES], symbols[:, HEADER_PLACES] = SYNC_WORDS[:slots], parts[PARTS[:slots]]
    return symbols
