"""RCSM Antenna Switch: an RF switch, to simulate the transmitter's switched output."""

import threading
from typing import Any

import numpy as np
from gnuradio import gr

from ..channel.switch import SWITCH_OPTIONS, AntennaSwitch
from ..keywords import with_keywords
from ..modem.scheme import Scheme
from ._runtime.base import SyncBlock
from ._setters import with_setters

_SAMPLES_A_CALL = 2**17  # over all antennas


@with_setters(option.name for option in SWITCH_OPTIONS)
@with_keywords(lambda: SWITCH_OPTIONS)
class antenna_switch(SyncBlock):
    """`AntennaSwitch` on streams, with the same arguments. Each setting has a setter.

    - Input: K complex streams, then K int32 streams of antenna numbers from 0 to L − 1.
    - Output: L complex streams, with the tags of input 0. Chains on the same antenna add.

    A settling time or a timing error delays the samples by about 12, and a finite stream loses so
    many at its end.
    """

    def __init__(self, scheme: Scheme, sample_rate: float | None = None, **settings: Any) -> None:
        self._switch, self._lock = AntennaSwitch(scheme, sample_rate, **settings), threading.Lock()
        self._chains = scheme.num_active
        super().__init__(
            name="rcsm_antenna_switch",
            in_sig=[np.complex64] * self._chains + [np.int32] * self._chains,
            out_sig=[np.complex64] * scheme.num_tx,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        items = max(_SAMPLES_A_CALL // scheme.num_tx, 1024)
        self.size_buffers(output_items=items, input_items=items)

    def _change(self, **settings: Any) -> None:
        with self._lock:
            self._switch.change(**settings)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count, streams = len(output_items[0]), input_items
        chains, numbers = (
            np.stack([stream[:count] for stream in half], axis=1)
            for half in (streams[: self._chains], streams[self._chains :])
        )
        with self._lock:
            rows = self._switch.apply(chains, numbers).T
        tags = self.get_tags_in_window(0, 0, count)
        for port, output in enumerate(output_items):
            output[:] = rows[port]
            for tag in tags:
                self.add_item_tag(port, tag)
        return count
