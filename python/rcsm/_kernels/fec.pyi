import numpy as np
from numpy.typing import NDArray

DECODED_LLR: float

def convolutional_encode(bits: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
def viterbi(llrs: NDArray[np.float32], /) -> NDArray[np.uint8]: ...
def bcjr(llrs: NDArray[np.float32], /) -> tuple[NDArray[np.uint8], NDArray[np.float32]]: ...
def interleave(bits: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
def interleave_llrs(llrs: NDArray[np.float32], /) -> NDArray[np.float32]: ...
def deinterleave(
    received: NDArray[np.float32], count: int, repeats: bool, /
) -> NDArray[np.float32]: ...
def pack_xor(bits: NDArray[np.uint8], mask: NDArray[np.uint8], /) -> bytes: ...

class LdpcGraph:
    def __init__(self, base: NDArray[np.int32], z: int, /) -> None: ...
    def encode(
        self, bits: NDArray[np.uint8], words: int, punctured: int, /
    ) -> NDArray[np.uint8]: ...
    def decode(
        self,
        llrs: NDArray[np.float32],
        data_bits: int,
        words: int,
        punctured: int,
        max_iterations: int,
        give_up: bool,
        /,
    ) -> tuple[NDArray[np.uint8], NDArray[np.int32]]: ...
    def decode_soft(
        self,
        llrs: NDArray[np.float32],
        data_bits: int,
        words: int,
        punctured: int,
        max_iterations: int,
        give_up: bool,
        /,
    ) -> tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.float32]]: ...
