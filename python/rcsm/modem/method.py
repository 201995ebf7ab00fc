"""How an index detector describes itself to the API, the blocks, the command and the sweeps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ..options import Option
from .scheme import Scheme


@dataclass(frozen=True)
class Method:
    """A detector: a Python `function`, or else the kernel called `name`.

    Attributes:
        name: What results store: a built-in name, "FILE.py:NAME", or a function's dotted name.
        summary: One line for a help text.
        reference: A kernel's definition in NumPy. `reference(scheme, y, h, noise_var, sets,
            **options)` gives the cost, (slots, len(sets)), of each of the `sets`. The least wins.
        function: `function(scheme, y, h, noise_var, **options)`, as `rcsm.demodulate` has it.
        options: Its settings.
        context: What else `function` takes by name: `search`, `soft` (whether LLRs are wanted), or
            `priors` (when there are any).
        work: `work(scheme, num_sets)` counts the steps of an exhaustive search over one slot.
        has_history: Whether it can give its scores after each pass.
        scores_by_likelihood: Whether it scores sets as soft=True does, by their likelihood under
            the real constellation, so that soft="own" is the same.
        fingerprint: A hash of a user's source; empty for a built-in detector.
    """

    name: str
    summary: str
    reference: Callable[..., NDArray[Any]] | None = field(default=None, compare=False)
    function: Callable[..., Any] | None = field(default=None, compare=False)
    options: tuple[Option, ...] = ()
    context: tuple[str, ...] = ()
    work: Callable[[Scheme, int], float] | None = field(default=None, compare=False)
    has_history: bool = False
    scores_by_likelihood: bool = False
    fingerprint: str = ""

    @property
    def label(self) -> str:
        """A short name for tables and legends: that of a user's function, without its file."""
        return self.name.rpartition(":")[2].rpartition(".")[2]
