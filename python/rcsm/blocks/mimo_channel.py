"""MIMO Channel: flat fading and noise, on slots."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..channel.options import FLAT_OPTIONS, MODEL
from ..channel.slot_channel import SETTINGS, SlotChannel
from ..keywords import with_keywords
from ..modem.scheme import AnyScheme, require_any_scheme
from ..options import Option
from ._burst_metadata import SYMBOL_ENERGY_TAG
from ._runtime.base import log
from ._runtime.slots import (
    NOISE_VAR_TAG,
    SLOTS_PER_CHANNEL_TAG,
    SlotBlock,
    check_num_rx,
    matrix_port,
    slot_port,
    slots_in_step,
)
from ._setters import with_setters

__all__ = ["mimo_channel"]

# A burst of a hundred bytes has about this many samples, with any waveform.
_SHORT_BURST = 2000
_LINE_OF_SIGHT = Option("line_of_sight", object, None, "an (N, L) matrix; all ones by default")


@with_keywords(lambda: (*FLAT_OPTIONS, MODEL, _LINE_OF_SIGHT))
@with_setters(set(SETTINGS) - {"slots_per_channel", "normalise", "model"})
class mimo_channel(SlotBlock):
    """y = H x + noise, for each symbol vector of each slot. Bursts need `multipath_channel`.

    Input: slots of M·L complex values.

    Output 0: slots of M·N, tagged `noise_var` at the start and wherever the SNR changes.

    Output 1 (optional): H plus the estimation error, N·L values row by row, one item for each
    `slots_per_channel` slots.

    H fades as in `ChannelModel`, whose keywords are the `options`. Or it is `matrix`, one (N, L)
    matrix or a stack to replay; or it is replayed from `file`, whose `variable` and `axes` are
    those of `load_channels`. `normalise` scales these to mean |h|² = 1/N; by default a file is
    scaled and a matrix is not. `snr_db` is 10·log10(1/N0), and infinity gives no noise. A seed, 0
    included, gives the same stream in every run.

    `snr_db`, `seed`, `matrix`, `threads` and each option but `slots_per_channel` and `model` have
    a setter, such as `set_doppler`. One of the fading takes effect with the next matrix, and
    `set_matrix(None)` returns to fading.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        num_rx: int,
        *,
        snr_db: float = 10.0,
        seed: int = 0,
        matrix: ArrayLike | None = None,
        file: str | os.PathLike[str] | None = None,
        variable: str | None = None,
        axes: str | None = None,
        normalise: bool | None = None,
        threads: int = 1,
        **options: Any,
    ) -> None:
        shape = (check_num_rx(num_rx), require_any_scheme(scheme).num_tx)
        self._channel = SlotChannel(
            shape,
            snr_db=snr_db,
            seed=seed,
            matrix=matrix,
            file=file,
            variable=variable,
            axes=axes,
            normalise=normalise,
            threads=threads,
            **options,
        )
        self._change = self._channel.change
        self._slot_length = scheme.slot_length
        self._tagged_noise_var: float | None = None
        self._warned = False
        super().__init__(
            "rcsm_mimo_channel",
            [slot_port(scheme.slot_length, scheme.num_tx)],
            [slot_port(scheme.slot_length, shape[0]), matrix_port(*shape)],
            1,
        )

    def noise_var(self) -> float:
        """N0, the noise power per receive antenna."""
        return self._channel.noise_var

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        period, first = self._channel.slots_per_channel, self.nitems_read(0)
        slots = slots_in_step(first, min(len(inputs[0]), self._room), period)
        x = self._inputs[0].slots_of(inputs[0], slots)
        y, noise_var, estimates = self._channel.apply(x, first, len(outputs) > 1)
        self._warn_of_bursts(first, slots)
        self._forward_tags(slots, 1)
        if first == 0:
            self._tag_slot(0, 1, SLOTS_PER_CHANNEL_TAG, pmt.from_long(period))
        if first == 0 or noise_var != self._tagged_noise_var:
            self._tag_slot(0, 1, NOISE_VAR_TAG, pmt.from_double(noise_var))
            self._tagged_noise_var = noise_var
        self.consume(0, slots)
        return self._write(outputs, y, *estimates)

    def _warn_of_bursts(self, first: int, slots: int) -> None:
        if self._warned or not self.get_tags_in_range(0, first, first + slots, SYMBOL_ENERGY_TAG):
            return
        samples = self._channel.coherence_slots * self._slot_length
        if samples < _SHORT_BURST:
            self._warned = True
            log.warning(
                "%s: the input has bursts from a Transmitter, but MIMO Channel has a new matrix "
                "every %d samples, which a Receiver cannot follow. Connect the Transmitter to the "
                "Multipath Channel block (rcsm.multipath_channel) instead, with no slot adapters.",
                self.alias(),
                samples,
            )
