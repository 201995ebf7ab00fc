"""List Detector: the index detector `list`."""

from typing import Any

from ..modem.scheme import Scheme
from ._index_detector import IndexDetector, keywords_of

__all__ = ["list_detector"]


@keywords_of("list")
class list_detector(IndexDetector):
    """Finds the `beam` best sets, or up to `max_beam` if none fits, and rescores them exactly.

    `IndexDetector` gives the ports, and the options noise_var, slots_per_channel, channel, search
    and threads.
    """

    def __init__(self, scheme: Scheme, num_rx: int, **options: Any) -> None:
        super().__init__(scheme, num_rx, "list", **options)

    def set_beam(self, beam: int) -> None:
        """Set the partial sets that the first search keeps."""
        self._change(beam=beam)

    def set_max_beam(self, max_beam: int) -> None:
        """Set the most that are kept for a slot that fits badly."""
        self._change(max_beam=max_beam)
