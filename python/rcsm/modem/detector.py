"""A detector whose settings are checked once, for callers that feed it batch after batch."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._checks import one_of, whole_number
from .._modem_kernels import Equalizer
from ..limits import MAX_ANTENNAS, MAX_SEARCH_STEPS, MAX_THREADS
from ._inputs import channel_matrices, noise_powers, received_slots
from .codebook import native_modem
from .registry import DEFAULT_METHOD, DETECTORS, EQUALIZERS, SEARCHES, Method
from .results import Demodulation, IndexDecisions
from .scheme import Scheme, require_scheme


def _checked_options(method: Method, given: Mapping[str, object]) -> dict[str, float]:
    own = {option.name: option for option in method.options}
    for name in given.keys() - own.keys():
        owners = [(m.name, o) for m in DETECTORS.values() for o in m.options if o.name == name]
        if not owners:
            raise TypeError(
                f"there is no option {name!r}; method {method.name!r} takes "
                f"{', '.join(own) or 'none'}"
            )
        # Another method's option at its default asks for nothing, so one call can serve them all.
        owner, option = owners[0]
        if option.check(given[name]) != option.default:
            raise ValueError(f"{name} is an option of method {owner!r}, not of {method.name!r}")
    options = {name: option.check(given.get(name, option.default)) for name, option in own.items()}
    if options.get("beam", 0) > options.get("max_beam", 0):
        raise ValueError(
            f"beam must be at most max_beam = {options['max_beam']}, not {options['beam']}"
        )
    return options


def _refuse_endless_search(method: Method, scheme: Scheme, num_sets: int) -> None:
    steps = method.work(scheme, num_sets) if method.work and num_sets > 1 else 0
    if steps > MAX_SEARCH_STEPS:
        raise ValueError(
            f"method {method.name!r} would search {num_sets:,} sets of {scheme.num_active} among "
            f"{scheme.num_tx} antennas, about {steps:.1e} steps for each slot, where the limit is "
            f"{MAX_SEARCH_STEPS:.0e}; use 'list', which works at any size"
        )


class Detector:
    """Detects slots of `scheme` on `num_rx` antennas. `rcsm.demodulate` describes the arguments.

    It keeps nothing between calls, so threads may share it.
    """

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        method: str = DEFAULT_METHOD,
        *,
        search: str = "codebook",
        equalizer: str = "auto",
        threads: int = 1,
        **options: float,
    ) -> None:
        self.scheme = require_scheme(scheme)
        self.num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
        self.method = one_of("method", method, DETECTORS)
        self.search = one_of("search", search, SEARCHES)
        self.equalizer = one_of("equalizer", equalizer, EQUALIZERS)
        self.threads = whole_number("threads", threads, 1, MAX_THREADS)
        self.options = _checked_options(DETECTORS[method], options)
        if equalizer == "zf" and self.num_rx < scheme.num_active:
            raise ValueError(
                f"equalizer 'zf' needs num_rx of at least num_active = {scheme.num_active}, not "
                f"{self.num_rx}; use 'auto' or 'lmmse'"
            )
        num_sets = scheme.num_sets if search == "all" else scheme.codebook_size
        _refuse_endless_search(DETECTORS[method], scheme, num_sets)
        # Soft bits come from the list search, whatever the method.
        self._kernel_options = _checked_options(DETECTORS["list"], {}) | self.options

    def detect(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int = 1,
        history: bool = False,
    ) -> IndexDecisions:
        """The active antennas of each slot."""
        if history and not DETECTORS[self.method].has_history:
            raise ValueError(
                f"method {self.method!r} has no passes to give a history of; use 'cavi'"
            )
        return IndexDecisions(**self._run(y, h, noise_var, slots_per_channel, None, False, history))

    def demodulate(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int = 1,
        soft: bool = True,
    ) -> Demodulation:
        """The active antennas, symbols and bits of each slot."""
        equalizer = Equalizer.__members__[self.equalizer]
        return Demodulation(**self._run(y, h, noise_var, slots_per_channel, equalizer, soft, False))

    def _run(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int,
        equalizer: Equalizer | None,
        soft: bool,
        history: bool,
    ) -> dict[str, Any]:
        received = received_slots(y, self.scheme.slot_length, self.num_rx)
        matrices, slots_per_channel = channel_matrices(
            h,
            self.num_rx,
            self.scheme.num_tx,
            len(received),
            whole_number("slots_per_channel", slots_per_channel, 1),
        )
        return native_modem(self.scheme, all_sets=self.search == "all").detect(
            received,
            matrices,
            noise_powers(noise_var, len(received)),
            slots_per_channel,
            self.method,
            self._kernel_options,
            equalizer,
            bool(soft),
            bool(history),
            self.threads,
        )
