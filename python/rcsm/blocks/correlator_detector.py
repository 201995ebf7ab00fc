"""Correlator Detector: the index detector `correlator`."""

from typing import Any

from ..modem.scheme import Scheme
from ._index_detector import IndexDetector, keywords_of

__all__ = ["correlator_detector"]


@keywords_of("correlator")
class correlator_detector(IndexDetector):
    """Picks the K antennas whose columns correlate best with the slot. Fast, with an error floor.

    `IndexDetector` gives the ports, and the options noise_var, slots_per_channel, channel, search
    and threads.
    """

    def __init__(self, scheme: Scheme, num_rx: int, **options: Any) -> None:
        super().__init__(scheme, num_rx, "correlator", **options)
