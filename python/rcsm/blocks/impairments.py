"""RF Impairments: what a radio does to its samples."""

from typing import Any

from ..channel.impairments import SETTINGS, Impairments
from ..keywords import with_keywords
from ._sample_block import Piece, SampleBlock
from ._setters import with_setters

__all__ = ["impairments"]


class _Radio:
    def __init__(self, radio: Impairments) -> None:
        self._radio = radio
        self.change = radio.change

    def apply(self, piece: Piece, listened_to: bool) -> Piece:
        tags = [tag._replace(index=self._radio.output_index(tag.index)) for tag in piece.tags]
        return Piece(self._radio.apply(piece.samples), tags)

    def flush(self) -> Piece:
        return Piece(self._radio.flush())


@with_setters(option.name for option in SETTINGS)
@with_keywords(lambda: SETTINGS)
class impairments(SampleBlock):
    """`Impairments` on `num_antennas` complex streams, with the same arguments.

    Each setting but `end` has a setter, such as `set_carrier_offset_hz`. Tags stay on their
    antenna, and at their time if a clock offset changes the count of samples. A finite stream ends
    with its tail.
    """

    def __init__(
        self, num_antennas: int, sample_rate: float, *, end: str = "receive", **settings: Any
    ) -> None:
        radio = Impairments(num_antennas, sample_rate, end=end, **settings)
        super().__init__("rcsm_impairments", int(num_antennas), int(num_antennas), _Radio(radio))
