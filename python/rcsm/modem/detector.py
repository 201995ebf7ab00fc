"""A detector whose settings are checked once, for callers that feed it batch after batch."""

import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import one_of, whole_number
from .._kernels.modem import Plan
from ..limits import MAX_ANTENNAS, MAX_SEARCH_STEPS, MAX_THREADS
from ..options import options_of_kind
from ._inputs import channel_matrices, noise_powers, prior_llrs, received_slots
from .codebook import SEARCHES, native_modem
from .matrix_scheme import MatrixScheme
from .matrix_search import matrix_outputs, search_matrices
from .registry import DEFAULT_METHOD, DETECTORS, EQUALIZERS, Method, MethodLike, find_method
from .results import Demodulation, IndexDecisions
from .scheme import AnyScheme, Scheme, require_any_scheme, require_scheme
from .user_detector import FunctionDetector

# With soft=True, the list search gives the soft bits of every method.
_LIST_DEFAULTS = {option.name: option.default for option in DETECTORS["list"].options}


def checked_options(method: Method, given: Mapping[str, object]) -> dict[str, Any]:
    """Every option of `method`, from `given` or at its default."""
    if not given:
        return {option.name: option.default for option in method.options}
    kinds = {one.name: one.options for one in (*DETECTORS.values(), method)}
    options = options_of_kind("method", method.name, kinds, given)
    if options.get("beam", 0) > options.get("max_beam", np.inf):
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


def method_for(scheme: AnyScheme, method: Method) -> Method:
    """What `method` stands for with `scheme`. The list of a MatrixScheme is its whole table."""
    if isinstance(scheme, Scheme) or method.name not in DETECTORS:
        return method
    if method.name not in ("list", "joint_ml"):
        raise ValueError(
            f"detector {method.name!r} serves RCSM only, not the matrix scheme {scheme.name}; "
            "use 'joint_ml', or a function of your own"
        )
    return DETECTORS["joint_ml"]


class Detector:
    """Detects slots of `scheme` on `num_rx` antennas. `rcsm.demodulate` describes the arguments.

    It keeps nothing between calls, so threads may share it. Once `stop` is set, a call raises
    `concurrent.futures.CancelledError` within a fraction of a second, on whichever thread it runs.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        num_rx: int,
        method: MethodLike = DEFAULT_METHOD,
        *,
        search: str = "codebook",
        equalizer: str = "auto",
        threads: int = 1,
        stop: threading.Event | None = None,
        **options: float,
    ) -> None:
        self.scheme = require_any_scheme(scheme)
        self.num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
        self.method = method_for(scheme, find_method(method))
        self.search = one_of("search", search, SEARCHES)
        self.equalizer = one_of("equalizer", equalizer, EQUALIZERS)
        self.threads = whole_number("threads", threads, 1, MAX_THREADS)
        self.options = checked_options(self.method, options)
        self._stop = stop
        self._function = None
        if self.method.function:
            self._function = FunctionDetector(self.method, scheme, search, self.options)
        if isinstance(scheme, Scheme):
            self._plan_kernels(scheme, search, equalizer)
        elif search == "all" or equalizer not in ("auto", "ml"):
            what = "search 'all'" if search == "all" else f"equalizer {equalizer!r}"
            raise ValueError(f"{what} serves RCSM only, not the matrix scheme {scheme.name}")

    def _plan_kernels(self, scheme: Scheme, search: str, equalizer: str) -> None:
        self._modem = native_modem(scheme, search)
        if equalizer == "zf" and self.num_rx < scheme.num_active:
            raise ValueError(
                f"equalizer 'zf' needs num_rx of at least num_active = {scheme.num_active}, not "
                f"{self.num_rx}; use 'auto' or 'lmmse'"
            )
        num_sets = scheme.num_sets if search == "all" else scheme.codebook_size
        _refuse_endless_search(self.method, scheme, num_sets)
        kernel, kernel_options = self.method.name, _LIST_DEFAULTS | self.options
        if self.method.function:
            kernel, kernel_options = "given", _LIST_DEFAULTS
        if kernel == "joint_ml" and equalizer == "auto":
            equalizer = "ml"
        self._plan = Plan(kernel, kernel_options, equalizer, self.threads)

    @property
    def takes_priors(self) -> bool:
        """Whether `demodulate` accepts `priors`."""
        return self._weighs_priors and self.search == "codebook"

    @property
    def _weighs_priors(self) -> bool:
        return self.method.scores_by_likelihood or "priors" in self.method.context

    def require_priors(self) -> None:
        """Raise ValueError unless it takes priors."""
        if not self._weighs_priors:
            raise ValueError(
                f"method {self.method.name!r} takes no priors, as its scores are not likelihoods; "
                "use 'list'"
            )
        if not self.takes_priors:
            raise ValueError(
                "priors need search='codebook', not 'all': a set that is never sent has no bits"
            )

    def detect(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int = 1,
        history: bool = False,
    ) -> IndexDecisions:
        """The active antennas of each slot."""
        require_scheme(self.scheme, "detection of the antennas alone, unlike demodulate,")
        if history and not self.method.has_history:
            raise ValueError(
                f"method {self.method.name!r} has no passes to give a history of; use 'cavi'"
            )
        wanted = "history" if history else "sets"
        return IndexDecisions(**self._run(y, h, noise_var, slots_per_channel, wanted))

    def demodulate(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int = 1,
        soft: bool | str = True,
        hard: bool = True,
        priors: ArrayLike | None = None,
    ) -> Demodulation:
        """The active antennas, symbols and bits of each slot.

        With `soft` and without `hard`, `bits` and `symbols` may be left with no rows.
        """
        from_list = "llrs" if hard else "llrs alone"
        if not isinstance(soft, str):
            wanted = from_list if soft else "bits"
        elif soft == "own":
            wanted = from_list if self.method.scores_by_likelihood else "own llrs"
        else:
            raise ValueError(f"soft must be True, False or 'own', not {soft!r}")
        if priors is None:
            return Demodulation(**self._run(y, h, noise_var, slots_per_channel, wanted))
        self.require_priors()
        found = self._run(y, h, noise_var, slots_per_channel, from_list, priors)
        return Demodulation(**found if soft else found | {"llrs": None})

    def _poll(self) -> None:
        if self._stop is not None and self._stop.is_set():
            raise CancelledError

    def _run(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        slots_per_channel: int,
        wanted: str,
        priors: ArrayLike | None = None,
    ) -> dict[str, Any]:
        self._poll()
        received = received_slots(y, self.scheme.slot_length, self.num_rx)
        matrices, slots_per_channel = channel_matrices(
            h,
            self.num_rx,
            self.scheme.num_tx,
            len(received),
            whole_number("slots_per_channel", slots_per_channel, 1),
        )
        batch = received, matrices, noise_powers(noise_var, len(received)), slots_per_channel
        if priors is not None:
            priors = prior_llrs(priors, len(received), self.scheme.bits_per_slot)
        soft, hard, given = "llrs" in wanted, wanted not in ("sets", "history"), None
        if self._function:
            found = self._function.decide(*batch, self._poll, soft, priors)
            if "bits" in found:
                unwanted = () if soft else ("llrs",) if hard else ("llrs", "bits", "symbols")
                return {name: found[name] for name in found if name not in unwanted}
            if "active" in found:
                given = found["active"], found["activity"]
        if isinstance(self.scheme, MatrixScheme):
            return self._search_matrices(self.scheme, batch, soft, priors)
        outputs = self._modem.detect(self._plan, *batch, given, wanted, self._poll, priors)
        return outputs | {"symbol_step": self.equalizer} if hard else outputs

    def _search_matrices(
        self, scheme: MatrixScheme, batch: tuple[Any, Any, Any, int], soft: bool, priors: Any
    ) -> dict[str, Any]:
        found = search_matrices(scheme, *batch, soft, priors, self.threads, self._poll)
        outputs = matrix_outputs(scheme, found.labels)
        if not found.valid.all():
            for values in outputs.values():
                values[~found.valid] = 0
        return outputs | {"valid": found.valid, "llrs": found.llrs if soft else None}
