"""RCSM Demodulator: received slots to bits."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._checks import one_of
from ..keywords import with_keywords
from ..modem.detector import checked_options
from ..modem.registry import (
    DEFAULT_METHOD,
    DETECTORS,
    OPTIONS,
    Method,
    MethodLike,
    detector_options,
    find_method,
    options_of_method,
)
from ..modem.scheme import AnyScheme, Scheme, require_any_scheme
from ._detection import DETECTOR_SETTINGS, DetectionBlock
from ._runtime.slots import Port

__all__ = ["demodulator"]


@with_keywords(detector_options, also=lambda given: [*options_of_method(given), *DETECTOR_SETTINGS])
class demodulator(DetectionBlock):
    """Finds the active antennas with the detector `method`, then the symbols with `equalizer`.

    - Input 0: received slots of M·N complex values.
    - Input 1: matrices of N·L, one for each `slots_per_channel` slots; absent with `channel`.
    - Last input, with `priors`: one LLR for each bit, from a decoder or ±inf for a known bit.
    - Output 0: bits, one to a byte, `scheme.bits_per_slot` for each slot.
    - Output 1 (optional): equalised symbols, M·K for each slot. For a MatrixScheme, the M·L
        entries of the decided matrix.
    - Output 2 (optional): one LLR for each bit; positive means 1. Computed only if connected.

    A slot with NaN or infinity gives zeros, and is tagged `invalid_slot`.

    Args:
        scheme: As at the mapper.
        num_rx: N, the receive antennas.
        method: A detector's name, a function of your own, or "FILE.py:NAME".
        equalizer: "auto", "ml", "lmmse" or "zf", as for `rcsm.demodulate`.
        noise_var: The noise power at one antenna. None follows the `noise_var` tags that
            `mimo_channel` sends.
        slots_per_channel: The slots that share one matrix of input 1.
        channel: One matrix (N, L) for all slots, in place of input 1.
        soft: True for LLRs from the list search, or "own" for the detector's.
        priors: Whether there is an input for priors. The LLRs that come out are then extrinsic.
        threads: For detection.
        **options: The detector's, such as `step`.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        num_rx: int,
        *,
        method: MethodLike = DEFAULT_METHOD,
        equalizer: str = "auto",
        noise_var: float | None = None,
        slots_per_channel: int = 1,
        channel: ArrayLike | None = None,
        soft: Literal[True, "own"] = True,
        priors: bool = False,
        threads: int = 1,
        **options: Any,
    ) -> None:
        if soft is not True and soft != "own":
            raise ValueError(f"soft must be True or 'own', not {soft!r}")
        if not isinstance(priors, bool):
            raise TypeError("priors must be True or False; the LLRs themselves go to an input")
        self._soft, found = soft, find_method(method)
        bits = (require_any_scheme(scheme).bits_per_slot,)
        columns = scheme.num_active if isinstance(scheme, Scheme) else scheme.num_tx
        self._options = options
        super().__init__(
            "rcsm_demodulator",
            scheme,
            num_rx,
            [
                Port(np.uint8, bits, scalar=True),
                Port(np.complex64, (scheme.slot_length, columns), scalar=True),
                Port(np.float32, bits, scalar=True),
            ],
            1,
            noise_var=noise_var,
            slots_per_channel=slots_per_channel,
            channel=channel,
            priors=priors,
            settings={"method": found, "equalizer": equalizer, "threads": threads, **options},
        )

    def _options_for(self, method: Method) -> dict[str, Any]:
        names = [option.name for option in method.options]
        return {name: value for name, value in self._options.items() if name in names}

    def set_method(self, method: MethodLike) -> None:
        """Switch the detector. Each keeps the options that it was given."""
        found = find_method(method)
        with self._lock:
            shared = {name: self._settings[name] for name in ("equalizer", "threads")}
            self._use({"method": found, **shared, **self._options_for(found)})

    def set_equalizer(self, equalizer: str) -> None:
        """Detect the symbols with "auto", "ml", "lmmse" or "zf"."""
        self._change(equalizer=equalizer)

    def set_option(self, name: str, value: Any) -> None:
        """Set an option of any detector, such as "step". It applies while that one is in use."""
        with self._lock:
            own = [option.name for option in self._settings["method"].options]
            if one_of("name", name, [*own, *(key for key in OPTIONS if key not in own)]) in own:
                self._change(**{name: value})
            else:
                # Refuse a bad value now, not when the detector is switched to.
                owner = next(one for one in DETECTORS.values() if OPTIONS[name] in one.options)
                checked_options(owner, self._options_for(owner) | {name: value})
            self._options = self._options | {name: value}

    def _decide(self, arguments: tuple[Any, ...], outputs: int) -> tuple[Any, list[np.ndarray]]:
        y, h, noise_var, slots_per_channel, *priors = arguments
        soft = self._soft if outputs > 2 else False
        out = self._detector.demodulate(
            y, h, noise_var, slots_per_channel, soft, priors=priors[0] if priors else None
        )
        results: list[Any] = [out.bits, out.symbols, out.llrs]
        return out, results[:outputs]
