"""RCSM Antenna Switch: an ideal RF switch, to simulate the transmitter's switched output."""

import numpy as np
from gnuradio import gr

from ..modem.scheme import Scheme, require_scheme
from ._runtime.base import SyncBlock

_SAMPLES_A_CALL = 2**17  # over all antennas


class antenna_switch(SyncBlock):
    """Sends each of K chains to the antenna that its number names, sample by sample.

    - Input: K complex streams, then K int32 streams of antenna numbers from 0 to L − 1.
    - Output: L complex streams, with the tags of input 0. Chains on the same antenna add.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._chains = require_scheme(scheme, "the antenna switch").num_active
        super().__init__(
            name="rcsm_antenna_switch",
            in_sig=[np.complex64] * self._chains + [np.int32] * self._chains,
            out_sig=[np.complex64] * scheme.num_tx,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        items = max(_SAMPLES_A_CALL // scheme.num_tx, 1024)
        self.size_buffers(output_items=items, input_items=items)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        num_tx, count = len(output_items), len(output_items[0])
        rows, times = np.zeros((num_tx, count), np.complex64), np.arange(count)
        for chain in range(self._chains):
            numbers = input_items[self._chains + chain][:count]
            if numbers.min() < 0 or numbers.max() >= num_tx:
                at = np.flatnonzero((numbers < 0) | (numbers >= num_tx))[0]
                raise ValueError(
                    f"chain {chain} asks for antenna {numbers[at]} at sample "
                    f"{self.nitems_read(0) + at}; the antennas are 0 to {num_tx - 1}"
                )
            rows[numbers, times] += input_items[chain][:count]
        tags = self.get_tags_in_window(0, 0, count)
        for port, output in enumerate(output_items):
            output[:] = rows[port]
            for tag in tags:
                self.add_item_tag(port, tag)
        return count
