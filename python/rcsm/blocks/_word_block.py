"""The base of the blocks that turn each word of one stream into a word of another."""

from collections.abc import Sequence

import numpy as np

from ._runtime.slots import Port, SlotBlock


class WordBlock(SlotBlock):
    """Calls `convert` on whole words. A tag on any item of a word moves to that word's start."""

    def __init__(self, name: str, source: Port, target: Port, *second: Port) -> None:
        super().__init__(name, [source], [target, *second], 1)

    def convert(self, words: np.ndarray) -> np.ndarray:
        """The output for `words`, a row for each."""
        raise NotImplementedError

    def _second_output(self, words: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        source, first = self._inputs[0], self.nitems_read(0)
        count = min(len(inputs[0]) // source.items, self._room)
        for tag in self.get_tags_in_range(0, first, first + count * source.items):
            self._tag_slot(
                (tag.offset - first) // source.items, len(outputs), tag.key, tag.value, tag.srcid
            )
        words = source.slots_of(inputs[0], count)
        converted = [make(words) for make in (self.convert, self._second_output)[: len(outputs)]]
        self.consume(0, count * source.items)
        return self._write(outputs, *converted)
