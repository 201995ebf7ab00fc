"""ML Detector: the index detector `ml`."""

from typing import Any

from ..modem.scheme import Scheme
from ._index_detector import IndexDetector, keywords_of

__all__ = ["ml_detector"]


@keywords_of("ml")
class ml_detector(IndexDetector):
    """Searches every set for the most likely one, taking the symbols as Gaussian.

    `IndexDetector` gives the ports, and the options noise_var, slots_per_channel, channel, search
    and threads.
    """

    def __init__(self, scheme: Scheme, num_rx: int, **options: Any) -> None:
        super().__init__(scheme, num_rx, "ml", **options)
