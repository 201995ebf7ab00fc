"""The codes that a sweep can name: built in, or an object that works word by word."""

from typing import Any

import numpy as np

from .._arrays import Bits, Floats
from .._checks import whole_number
from ..fec import LdpcCode
from ..fec.code import DECODED_LLR, Code, SoftDecoding
from ..fec.registry import CODES
from ..modem.user_detector import describe_exception
from ..options import Option
from .own_parts import is_in_file, own_part
from .points import unused_name
from .values import listed, option_values

CODE = Option("code", str, "ldpc-1/2", "the code", choices=tuple(CODES))
_MEMBERS = ("n", "k", "encode", "decode")


def _is_code(value: object) -> bool:
    return not isinstance(value, type) and all(hasattr(value, name) for name in _MEMBERS)


class WordCode(Code):
    """An object with `n`, `k`, `encode` and `decode` as LdpcCode has them, on whole words."""

    def __init__(self, entry: object) -> None:
        self.name, self.words, self.fingerprint = own_part("code", entry, _is_code)
        if not _is_code(self.words):
            raise TypeError(
                f"code must be one of {', '.join(CODES)}, or an object with {', '.join(_MEMBERS)} "
                f"such as rcsm.LdpcCode(648, '1/2'), not {entry!r:.80}"
            )
        self.n = whole_number(f"n of code {self.name}", self.words.n, 1, 1_000_000)
        self.k = whole_number(f"k of code {self.name}", self.words.k, 1, self.n)
        self.rate = self.k / self.n
        if type(self.words) is LdpcCode:
            self.name, self.fingerprint = f"ldpc({self.n}, {self.k})", repr(self.words)

    def describe(self) -> dict[str, Any]:
        """What results keep of it: enough to notice that it has changed."""
        return {"name": self.name, "n": self.n, "k": self.k, "fingerprint": self.fingerprint}

    def coded_bits(self, data_bits: int) -> int:
        if data_bits % self.k:
            raise ValueError(
                f"block_bits must be a multiple of the {self.k} data bits in a word of code "
                f"{self.name}, not {data_bits}"
            )
        return data_bits // self.k * self.n

    def encode(self, bits: Bits) -> Bits:
        return self._bits_of("encode", bits.reshape(-1, self.k), self.n)

    def _decode(self, llrs: Floats, data_bits: int, give_up: bool) -> Bits:
        return self._bits_of("decode", llrs.reshape(-1, self.n), self.k)

    def require_soft_output(self) -> None:
        """Refuse a code that cannot take part in rounds."""
        if not hasattr(self.words, "decode_soft"):
            raise ValueError(f"rounds must be 1 with code {self.name}, which has no decode_soft")

    def _decode_soft(self, llrs: Floats, data_bits: int) -> SoftDecoding:
        words = llrs.reshape(-1, self.n)
        found = self._call("decode_soft", words)
        if found.shape != words.shape or found.dtype.kind != "f" or np.isnan(found).any():
            raise ValueError(
                f"decode_soft of code {self.name} returned {found.dtype} {found.shape}; it must "
                f"return extrinsic LLRs without NaN, float {words.shape}"
            )
        extrinsic = found.clip(-DECODED_LLR, DECODED_LLR).astype(np.float32)
        decoded = (np.abs(extrinsic) == DECODED_LLR).all(axis=1)
        return SoftDecoding(self._decode(llrs, data_bits, False), extrinsic.ravel(), decoded)

    def _call(self, method: str, words: np.ndarray) -> np.ndarray:
        try:
            # A copy, so that it may write to its argument.
            return np.asarray(getattr(self.words, method)(words.copy()))
        except (Exception, SystemExit) as error:
            raise ValueError(
                f"{method} of code {self.name} raised {describe_exception(error)}"
            ) from error

    def _bits_of(self, method: str, words: np.ndarray, width: int) -> Bits:
        whose, bits = f"{method} of code {self.name}", self._call(method, words)
        if bits.shape != (len(words), width) or not ((bits == 0) | (bits == 1)).all():
            raise ValueError(
                f"{whose} returned {bits.dtype} {bits.shape} for {words.shape}; it must return "
                f"bits of 0 and 1, {(len(words), width)}"
            )
        return bits.astype(np.uint8).ravel()


def is_own_code(entry: object) -> bool:
    """Whether an entry of `code` is other than the names of ours."""
    return not isinstance(entry, str) or is_in_file(entry)


def codes_of(given: object, own: dict[str, WordCode]) -> list[Any]:
    """Each code as its name, or as the description of an object, which `own` gains."""
    found: list[Any] = []
    for entry in listed("code", given):
        if not is_own_code(entry):
            found += option_values(CODE, entry)
            continue
        code = WordCode(entry)
        same = [
            one for one in own.values() if one.describe() | {"name": code.name} == code.describe()
        ]
        if not same:
            code.name = unused_name(code.name, {*own, *CODES})
            own[code.name] = code
        found.append((same or [code])[0].describe())
    return found
