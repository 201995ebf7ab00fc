"""Where the trials that need LLRs get them from."""

import numpy as np

from ...fec.iterative import ROUNDS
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
        self.rounds: int = options.pop(ROUNDS.name, 1)
        self._detector: Detector = trial.detector(receiver, **options)
        self._noise_var, self._period = trial.noise_var, trial.period
        if self.rounds > 1:
            self._require_priors()

    def _require_priors(self) -> None:
        if not self._soft:
            raise ValueError(f"rounds must be 1 with soft = 'hard', not {self.rounds}")
        if not self._detector.takes_priors:
            raise ValueError(
                f"rounds must be 1 with detector {self._detector.method.label!r}, which takes no "
                f"priors, not {self.rounds}; 'list' takes them"
            )

    def llrs(self, y: np.ndarray, h: np.ndarray, priors: np.ndarray | None = None) -> np.ndarray:
        """(slots, bits_per_slot), positive for 1."""
        found = self._detector.demodulate(
            y, h, self._noise_var, self._period, self._soft, priors=priors
        )
        if found.llrs is None:
            return found.bits * np.float32(2 * _HARD_LLR) - np.float32(_HARD_LLR)
        return found.llrs
