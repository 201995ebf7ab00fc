"""The twelve LDPC codes of IEEE 802.11, word by word."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from .._arrays import Bits, Floats
from .._checks import one_of, whole_number
from .ldpc_matrices import COLUMNS, LENGTHS, RATES, base_matrix

# Few words get this far, so it costs little; beyond it, next to none is saved.
MAX_ITERATIONS = 40


@functools.cache
def graph(length: int, rate: str) -> _kernels.fec.LdpcGraph:
    """The kernel's form of a code."""
    return _kernels.fec.LdpcGraph(base_matrix(length, rate), length // COLUMNS)


def word_data_bits(length: int, rate: str) -> int:
    """The data bits of a whole word."""
    numerator, denominator = map(int, rate.split("/"))
    return length * numerator // denominator


def _words(name: str, values: ArrayLike, width: int) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.shape[-1:] != (width,):
        raise ValueError(
            f"{name} has shape {array.shape}, but its last axis must be one word of {width}, "
            f"as in (words, {width})"
        )
    return array


class LdpcCode:
    """An LDPC code of IEEE 802.11, with a layered decoder that stops once every check is met.

    Args:
        length: The bits in a word: 648, 1296 or 1944.
        rate: "1/2", "2/3", "3/4" or "5/6".
        max_iterations: The most passes over a word's checks.

    Attributes:
        n: The bits in a word.
        k: The data bits in a word. They come first.

    Threads may share a code, and its methods release the GIL for more than a few words.
    """

    def __init__(
        self, length: int = 1944, rate: str = "1/2", *, max_iterations: int = MAX_ITERATIONS
    ) -> None:
        self.n = whole_number("length", length, 1)
        if self.n not in LENGTHS:
            raise ValueError(f"length must be one of {', '.join(map(str, LENGTHS))}, not {self.n}")
        self.rate = one_of("rate", rate, RATES)
        self.k = word_data_bits(self.n, rate)
        self.max_iterations = whole_number("max_iterations", max_iterations, 1, 10_000)

    def __repr__(self) -> str:
        return f"LdpcCode({self.n}, {self.rate!r}, max_iterations={self.max_iterations})"

    def encode(self, bits: ArrayLike) -> Bits:
        """The words (..., n), uint8, of the data `bits` (..., k), which are 0 or 1."""
        data = _words("bits", bits, self.k)
        if data.dtype != np.uint8 or data.max(initial=0) > 1:
            wrong = data[(data != 0) & (data != 1)]
            if wrong.size:
                raise ValueError(f"bits must be 0 or 1, not {wrong[0]}; unpack bytes first")
        flat = data.astype(np.uint8, copy=False).ravel()
        coded = graph(self.n, self.rate).encode(flat, len(flat) // self.k, 0)
        return coded.reshape(*data.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike) -> Bits:
        """The data (..., k), uint8, from `llrs` (..., n), which are ln(P(1) / P(0)).

        An LLR of 0 marks a bit that was not received, and infinity a known one. NaN is refused.
        """
        return self.decode_with_iterations(llrs)[0]

    def decode_with_iterations(self, llrs: ArrayLike) -> tuple[Bits, NDArray[np.int32]]:
        """As `decode`, and each word's iterations (...): −1 if it still fails a check."""
        flat, shape = self._llrs(llrs)
        count = len(flat) // self.n
        bits, iterations = graph(self.n, self.rate).decode(
            flat, count * self.k, count, 0, self.max_iterations, False
        )
        return bits.reshape(*shape, self.k), iterations.reshape(shape)

    def decode_soft(self, llrs: ArrayLike) -> Floats:
        """Extrinsic LLRs (..., n), float32: what the checks say of a bit, apart from its own LLR.

        They are the priors for `rcsm.demodulate`, and `llrs + extrinsic > 0` is the decoded word.
        A word that meets every check gets ±64 throughout, and any other stays within ±30. Unlike
        `decode`, this takes `llrs` (..., n) at their own scale, so they must be true LLRs.
        """
        flat, shape = self._llrs(llrs)
        count = len(flat) // self.n
        found = graph(self.n, self.rate).decode_soft(
            flat, count * self.k, count, 0, self.max_iterations, False
        )
        return found[2].reshape(*shape, self.n)

    def _llrs(self, llrs: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """`llrs` in one row, and the shape of its words."""
        words = _words("llrs", llrs, self.n)
        if words.dtype.kind in "bu":
            raise TypeError(f"llrs must be signed, not {words.dtype}; for bits, give 2.0*bits - 1")
        with np.errstate(over="ignore"):
            flat = words.astype(np.float32, copy=False).ravel()
        if np.isnan(flat.max(initial=0)):
            word, bit = divmod(int(np.isnan(flat).argmax()), self.n)
            raise ValueError(f"llrs has NaN at bit {bit} of word {word}; use 0 for an unknown bit")
        return flat, words.shape[:-1]

    def parity_check_matrix(self) -> Bits:
        """H, (n − k, n): `H @ word % 2` is zero for every word."""
        identity = np.eye(self.n // COLUMNS, dtype=np.uint8)
        return np.block(
            [
                [np.roll(identity, shift, axis=1) if shift >= 0 else 0 * identity for shift in row]
                for row in base_matrix(self.n, self.rate)
            ]
        )
