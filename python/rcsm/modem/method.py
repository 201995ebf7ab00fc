"""How an index detector describes itself to the API, the blocks, the command and the sweeps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._checks import real_number, whole_number
from .scheme import Scheme


@dataclass(frozen=True)
class Option:
    """A detector's setting: an int or a float above 0 and at most `highest`."""

    name: str
    kind: type
    default: float
    help: str
    highest: float

    def check(self, value: object) -> float:
        """`value` as this option's kind."""
        if self.kind is int:
            return whole_number(self.name, value, 1, int(self.highest))
        number = real_number(self.name, value)
        if not 0 < number <= self.highest:
            raise ValueError(
                f"{self.name} must be above 0 and at most {self.highest:g}, not {number:g}"
            )
        return number


@dataclass(frozen=True)
class Method:
    """An index detector, whose kernel has the same name in lib/modem/stage-inl.h.

    `twin(scheme, y, h, noise_var, sets, **options)` is its definition in NumPy: the cost, (slots,
    len(sets)), of each of the `sets`. The least wins. `work(scheme, num_sets)` counts the steps
    that an exhaustive detector takes over one slot.
    """

    name: str
    summary: str
    twin: Callable[..., NDArray[Any]]
    options: tuple[Option, ...] = ()
    work: Callable[[Scheme, int], float] | None = None
    has_history: bool = False
