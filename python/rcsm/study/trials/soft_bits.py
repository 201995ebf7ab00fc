"""Where the trials that need LLRs get them from."""

import numpy as np

from ...modem.detector import Detector
from ...options import Option
from ..trial import Receiver
from .flat import FlatTrial

# What `Detector.demodulate` calls each choice.
_MODES: dict[str, bool | str] = {"own": "own", "list": True, "hard": False}
SOFT = Option(
    "soft",
    str,
    "own",
    "the LLRs: the detector's own, those of the list search, or its hard decisions",
    choices=tuple(_MODES),
)
# ln(P(1)/P(0)) of a hard decision that is wrong one time in twenty, as where codes begin to work.
_HARD_LLR = 3.0


class SoftDetector:
    """A receiver that gives LLRs, as its `soft` option says."""

    def __init__(self, trial: FlatTrial, receiver: Receiver) -> None:
        options = dict(receiver.options)
        self._soft = _MODES[options.pop(SOFT.name)]
        self._detector: Detector = trial.detector(receiver, **options)
        self._noise_var, self._period = trial.noise_var, trial.period

    def llrs(self, y: np.ndarray, h: np.ndarray) -> np.ndarray:
        """(slots, bits_per_slot), positive for 1."""
        found = self._detector.demodulate(y, h, self._noise_var, self._period, self._soft)
        if found.llrs is None:
            return found.bits * np.float32(2 * _HARD_LLR) - np.float32(_HARD_LLR)
        return found.llrs
