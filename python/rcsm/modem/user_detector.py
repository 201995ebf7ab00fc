"""Calls a detector that is a Python function."""

import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Doubles, Floats, Samples
from .answers import AnswerReader, BadAnswer, Outputs
from .codebook import sets_at
from .method import Method
from .scheme import AnyScheme, Scheme

# The entries of y and h in one call. A shared channel is repeated for each of its slots.
_ENTRIES_PER_CALL = 1 << 21


class DetectorError(ValueError):
    """A detector that is a Python function failed, or returned something that it may not."""


def describe_exception(error: BaseException) -> str:
    """The exception in one line, with the last place in the user's own file that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    own = [frame for frame in theirs if frame.filename == theirs[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


class FunctionDetector:
    """Gives a Method's function its slots, a part at a time, and joins its answers."""

    def __init__(
        self, method: Method, scheme: AnyScheme, search: str, options: Mapping[str, Any]
    ) -> None:
        self._method, self._scheme, self._search, self._options = method, scheme, search, options

    def decide(
        self,
        y: Samples,
        h: Samples,
        noise_var: Doubles,
        slots_per_channel: int,
        poll: Callable[[], None],
        soft: bool = False,
        priors: Floats | None = None,
    ) -> Outputs:
        """`valid`, `active` and `activity`; with `bits`, `symbols` and `llrs` if it gave one.

        `poll` runs before each call, and may raise.
        """
        scheme, slots = self._scheme, len(y)
        channels = np.arange(slots) // slots_per_channel
        valid = np.isfinite(y).all(axis=(1, 2)) & np.isfinite(h).all(axis=(1, 2))[channels]
        numbers, powers = np.flatnonzero(valid), np.broadcast_to(noise_var, slots)
        step = _ENTRIES_PER_CALL // (y.shape[2] * (scheme.num_tx + scheme.slot_length))
        outputs: Outputs = {}
        for first in range(0, len(numbers), step):
            poll()
            part = numbers[first : first + step]
            known = {"search": self._search, "soft": soft}
            context: dict[str, Any] = known if priors is None else known | {"priors": priors[part]}
            # Indexing by an array copies, so the function may write to its arguments.
            answer = self._ask(part, (y[part], h[channels[part]], powers[part]), context)
            if outputs and outputs.keys() != answer.keys():
                raise self._error("returned antennas in one call, and symbols or bits in another")
            for name, values in answer.items():
                if name not in outputs:
                    outputs[name] = np.zeros((slots, *values.shape[1:]), values.dtype)
                outputs[name][part] = values
        if isinstance(scheme, Scheme) and not outputs:
            outputs["active"] = np.zeros((slots, scheme.num_active), np.int32)
            outputs["activity"] = np.zeros((slots, scheme.num_tx), np.float32)
        if isinstance(scheme, Scheme) and len(numbers) < slots:
            outputs["active"][~valid] = sets_at(scheme, [0], self._search)
        return outputs | {"valid": valid}

    def _error(self, what: str) -> DetectorError:
        return DetectorError(f"detector {self._method.name} {what}")

    def _ask(self, slots: Any, arrays: tuple[Any, ...], context: Mapping[str, Any]) -> Outputs:
        assert self._method.function is not None
        asked = {name: context[name] for name in self._method.context if name in context}
        try:
            returned = self._method.function(self._scheme, *arrays, **self._options, **asked)
        except (Exception, SystemExit) as error:
            raise self._error(f"raised {describe_exception(error)}") from error
        try:
            return AnswerReader(self._scheme, self._search, slots).read(returned)
        except BadAnswer as error:
            raise self._error(f"returned {error}") from None
