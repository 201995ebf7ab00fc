"""liquid-dsp's OFDM framer and synchroniser (Debian's libliquid-dev), driven through ctypes."""

import ctypes
import ctypes.util
import sys
import time

import numpy as np

# All that Debian's build has, but for repetition. They are far weaker than LDPC.
CODES = ("h74", "h84", "h128", "g2412", "secded2216", "secded3932", "secded7264")
_SIZES = (64, 16, 2, None)  # our FFT, prefix and taper; its own subcarriers
_SYMBOL = 80


class _Statistics(ctypes.Structure):
    _fields_ = (
        ("frames", ctypes.c_uint),
        ("headers", ctypes.c_uint),
        ("payloads", ctypes.c_uint),
        ("bytes", ctypes.c_ulong),
    )


class Liquid:
    """Frames of 16-QAM with a CRC-32 and one of CODES."""

    def __init__(self) -> None:
        if not (name := ctypes.util.find_library("liquid")):
            sys.exit("The rows with one antenna need liquid-dsp: apt install libliquid-dev")
        self._library = library = ctypes.CDLL(name)
        library.ofdmflexframegen_create.restype = ctypes.c_void_p
        library.ofdmflexframesync_create.restype = ctypes.c_void_p
        library.ofdmflexframesync_get_framedatastats.restype = _Statistics

    def transmit(self, payloads: list[bytes], code: str) -> np.ndarray:
        """The frames end to end, each with the symbol of silence that closes it."""
        library = self._library
        settings = (ctypes.c_uint * 4)(
            library.liquid_getopt_str2crc(b"crc32"),
            library.liquid_getopt_str2fec(code.encode()),
            library.liquid_getopt_str2fec(b"none"),
            library.liquid_getopt_str2mod(b"qam16"),
        )
        framer = ctypes.c_void_p(library.ofdmflexframegen_create(*_SIZES, settings))
        symbols = []
        for payload in payloads:
            library.ofdmflexframegen_assemble(framer, bytes(8), payload, len(payload))
            done = False
            while not done:
                symbols.append(np.zeros(_SYMBOL, np.complex64))
                done = library.ofdmflexframegen_write(framer, symbols[-1].ctypes, _SYMBOL)
        library.ofdmflexframegen_destroy(framer)
        return np.concatenate(symbols)

    def receive(self, samples: np.ndarray, repeats: int) -> tuple[int, float]:
        """The valid payloads in `samples`, played so many times, and the CPU seconds it took."""
        library, samples = self._library, np.ascontiguousarray(samples, np.complex64)
        receiver = ctypes.c_void_p(library.ofdmflexframesync_create(*_SIZES, None, None))
        start = time.process_time()
        for _ in range(repeats):
            library.ofdmflexframesync_execute(receiver, samples.ctypes, len(samples))
        seconds = time.process_time() - start
        payloads = library.ofdmflexframesync_get_framedatastats(receiver).payloads
        library.ofdmflexframesync_destroy(receiver)
        return payloads, seconds
