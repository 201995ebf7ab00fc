"""The waveforms by name. The API, the blocks, Companion, the commands and the sweeps read this."""

import functools
from collections.abc import Mapping
from typing import Any

from .._checks import one_of
from ..modem.scheme import Scheme, require_scheme
from ..options import Option, options_of_all, options_of_kind
from .ofdm import Ofdm
from .single_carrier import SingleCarrier
from .switched import Switched
from .waveform import Waveform

WAVEFORMS: dict[str, type[Waveform]] = {one.name: one for one in (SingleCarrier, Ofdm, Switched)}
DEFAULT_WAVEFORM = SingleCarrier.name


def find_waveform(name: object) -> type[Waveform]:
    """The waveform of this name."""
    return WAVEFORMS[one_of("waveform", name, WAVEFORMS)]


def _options_by_waveform(transmitting: bool) -> dict[str, tuple[Option, ...]]:
    return {
        name: one.shared_options + (one.transmit_options if transmitting else ())
        for name, one in WAVEFORMS.items()
    }


def waveform_options(transmitting: bool) -> list[Option]:
    """What a transmitter or else a receiver takes for any waveform, one option for each name."""
    return options_of_all(_options_by_waveform(transmitting))


def transmit_options(waveform: type[Waveform], given: Mapping[str, object]) -> dict[str, Any]:
    """All the waveform's options, checked, from `given` or at their defaults."""
    return options_of_kind("waveform", waveform.name, _options_by_waveform(True), given)


def split_receive_options(
    waveform: type[Waveform], given: Mapping[str, object]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The waveform's shared options, likewise; and what in `given` is no waveform's."""
    kinds = _options_by_waveform(False)
    names = {option.name for options in kinds.values() for option in options}
    own = {name: value for name, value in given.items() if name in names}
    rest = {name: value for name, value in given.items() if name not in names}
    return options_of_kind("waveform", waveform.name, kinds, own), rest


@functools.lru_cache(maxsize=32)
def _made(kind: type[Waveform], scheme: Scheme, **options: Any) -> Waveform:
    return kind(scheme, **options)


def make_waveform(name: object, scheme: Scheme, options: Mapping[str, object]) -> Waveform:
    """The waveform `name` for `scheme`. Options that are not given take their defaults."""
    kind = find_waveform(name)
    return _made(kind, require_scheme(scheme), **transmit_options(kind, options))
