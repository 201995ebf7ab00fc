"""What the definitions in grc/ evaluate inside Companion. Generated scripts use none of it."""

from typing import Any

from .limits import MAX_ANTENNAS, MAX_SLOT_LENGTH
from .modem.registry import DETECTORS, EQUALIZERS
from .modem.scheme import AnyScheme, Scheme
from .schemes import make, settings_of
from .waveforms.registry import WAVEFORMS

__all__ = [
    "EQUALIZERS",
    "SAMPLE_VLEN",
    "WAVEFORMS",
    "gives_chains",
    "is_detector",
    "matrix_vlen",
    "scheme",
    "settings_of",
    "slot_vlen",
]

ANTENNA_SAMPLES = "one antenna's samples (the channel for these is Multipath Channel)"


class _Size(int):
    """A number that says what it counts when Companion reports that two ports differ in size."""

    meaning = ""

    def __rmul__(self, other: int) -> "_Size":
        return _size(other * int(self), self.meaning)

    def __format__(self, spec: str) -> str:
        return f"{int(self)} bytes: {self.meaning}"


def _size(number: int, meaning: str) -> _Size:
    size = _Size(number)
    size.meaning = meaning
    return size


SAMPLE_VLEN = _size(1, ANTENNA_SAMPLES)


def slots_of_size(slot_length: int, antennas: int) -> str:
    """The items of a port of slots, in words."""
    return f"slots of {antennas} antennas and slot length {slot_length}"


def matrices_of_size(num_rx: int, num_tx: int) -> str:
    """The items of a port of channel matrices, in words."""
    return f"matrices of {num_rx} receive and {num_tx} transmit antennas"


def slot_vlen(slot_length: int, antennas: int) -> int:
    """The vector length of a port of slots."""
    return _size(slot_length * antennas, slots_of_size(slot_length, antennas))


def matrix_vlen(num_rx: int, num_tx: int) -> int:
    """The vector length of a port of channel matrices."""
    return _size(num_rx * num_tx, matrices_of_size(num_rx, num_tx))


def scheme(kind: Any, *settings: Any, checking: bool) -> AnyScheme:
    """The value of an RCSM Scheme block, whose `settings` are in the order of Scheme's.

    Companion evaluates it once for the other blocks, and again to check it. A bad scheme raises
    only then. The others get a stand-in, so that one mistake shows as one error.
    """
    given = dict(zip(settings_of("rcsm"), settings, strict=True))
    try:
        return make(kind, **{name: given[name] for name in settings_of(kind)})
    except (ValueError, TypeError):
        if checking:
            raise
        sizes = (given["num_tx"], MAX_ANTENNAS), (given["slot_length"], MAX_SLOT_LENGTH)
        num_tx, slot_length = (min(max(size or 1, 1), most) for size, most in sizes)
        return Scheme(num_tx, 1, slot_length)


def gives_chains(waveform: str, switched: bool) -> bool:
    """Whether a Transmitter's outputs are K chains. The field is hidden if it does not apply."""
    options = WAVEFORMS[waveform].transmit_options if waveform in WAVEFORMS else ()
    return switched and any(option.name == "switched" for option in options)


def is_detector(method: object) -> bool:
    """Whether `method` can name a detector. A user's file is not run until the flowgraph is."""
    return callable(method) or (isinstance(method, str) and (method in DETECTORS or ":" in method))
