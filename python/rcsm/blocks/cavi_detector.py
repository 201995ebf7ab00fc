"""CAVI Detector: the index detector `cavi`."""

from typing import Any

from ..modem.scheme import Scheme
from ._index_detector import IndexDetector, keywords_of

__all__ = ["cavi_detector"]


@keywords_of("cavi")
class cavi_detector(IndexDetector):
    """Coordinate ascent variational inference: `iterations` passes of size `step`.

    `IndexDetector` gives the ports, and the options noise_var, slots_per_channel, channel, search
    and threads.
    """

    def __init__(self, scheme: Scheme, num_rx: int, **options: Any) -> None:
        super().__init__(scheme, num_rx, "cavi", **options)

    def set_step(self, step: float) -> None:
        """Set how far each update moves a probability, above 0 and up to 1."""
        self._change(step=step)

    def set_iterations(self, iterations: int) -> None:
        """Set the passes over the antennas."""
        self._change(iterations=iterations)
