"""What a detector that is a Python function may return, checked and made whole."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Antennas, Bits, Doubles, Floats
from .codebook import native_modem, sets_from_bits
from .constellations import bit_labels, label_bits
from .matrix_scheme import MatrixScheme
from .matrix_search import matrix_outputs, nearest_matrices, nearest_points
from .modulation import map_symbols
from .scheme import AnyScheme, Scheme

# ln(P(1)/P(0)) of a hard decision that is wrong one time in twenty, as where codes begin to work.
HARD_LLR = 3.0
MOST_LLR = 50.0
_KEYS = ("active", "symbols", "bits", "llrs")

Outputs = dict[str, NDArray[Any]]


class BadAnswer(Exception):
    """Completes the sentence "detector NAME returned …"."""


def _as_array(returned: object) -> tuple[NDArray[Any], str]:
    """An array, which has no shape if it holds no numbers, and what to call it."""
    try:
        array = np.asarray(returned)
    except Exception:  # ragged rows, or a tensor that will not convert
        array = np.empty((), object)
    if array.dtype.kind not in "biufc":
        return np.empty((), object), type(returned).__name__
    return array, f"{array.dtype} {array.shape}"


def _finite_scores(scores: Doubles) -> Doubles:
    """Infinities become scores that outweigh any sum of the slot's others."""
    finite = np.where(np.isfinite(scores), np.clip(scores, -1e300, 1e300), 0)
    beyond = (np.abs(finite).max(axis=1, keepdims=True) + 1) * 4 * scores.shape[1]
    return np.where(np.isinf(scores), np.copysign(beyond, scores), finite)


class AnswerReader:
    """Reads one answer, for the slots with the numbers `slots`.

    Scores and antennas give only `active` and `activity`. Symbols, bits and LLRs give all the
    fields of a Demodulation, from the answer alone: nothing here sees y or h.
    """

    def __init__(self, scheme: AnyScheme, search: str, slots: NDArray[Any]) -> None:
        self._scheme, self._search, self._slots = scheme, search, slots

    def read(self, returned: object) -> Outputs:
        """The outputs by name, or BadAnswer."""
        if isinstance(returned, Mapping):
            return self._read_table(returned)
        scheme, count = self._scheme, len(self._slots)
        answer, got = _as_array(returned)
        matrices = count, scheme.slot_length, scheme.num_tx
        scores, antennas = (count, scheme.num_tx), (count, scheme.num_active)
        if answer.shape == matrices:
            return self._read_table({"symbols": answer})
        allowed = f"symbols, (slots, slot_length, num_tx) = {matrices}"
        if isinstance(scheme, Scheme):
            if answer.dtype.kind in "fb" and answer.shape == scores:
                return self._of_scores(scheme, answer)
            if answer.dtype.kind in "iu" and answer.shape == antennas:
                return self._of_sets(self._checked_sets(scheme, answer))
            allowed = (
                f"scores, float (slots, num_tx) = {scores}, or antennas, integer (slots, "
                f"num_active) = {antennas}, or {allowed}"
            )
        raise BadAnswer(f'{got}; it must return {allowed}, or a dict such as {{"llrs": llrs}}')

    def _refuse(self, answer: NDArray[Any], wrong: NDArray[np.bool_], why: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise BadAnswer(f"{answer[row].tolist()} in slot {self._slots[row]}, {why}")

    def _of_scores(self, scheme: Scheme, answer: NDArray[Any]) -> Outputs:
        scores = np.ascontiguousarray(answer, np.float64)
        if not (np.abs(scores) < 1e300).all():
            if np.isnan(scores).any():
                row, antenna = np.argwhere(np.isnan(scores))[0]
                raise BadAnswer(f"NaN for antenna {antenna} in slot {self._slots[row]}")
            scores = _finite_scores(scores)
        most = np.finfo(np.float32).max
        active = native_modem(scheme, self._search).best_sets(scores)
        return {"active": active, "activity": np.clip(scores, -most, most).astype(np.float32)}

    def _checked_sets(self, scheme: Scheme, answer: NDArray[Any]) -> Antennas:
        num_tx, ordered = scheme.num_tx, np.sort(answer, axis=1)
        outside = (ordered[:, 0] < 0) | (ordered[:, -1] >= num_tx)
        self._refuse(answer, outside, f"but the antennas are numbered from 0 to {num_tx - 1}")
        twice = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
        self._refuse(answer, twice, "which has an antenna twice")
        sets = np.ascontiguousarray(ordered, np.int32)
        self._refuse(
            answer,
            ~native_modem(scheme, self._search).contains(sets),
            "a set that is not in the codebook; return scores, float (slots, num_tx), and the best "
            "set of the codebook is chosen, or use search='all'",
        )
        return sets

    def _of_sets(self, sets: Antennas) -> Outputs:
        activity = np.zeros((len(sets), self._scheme.num_tx), np.float32)
        np.put_along_axis(activity, sets, 1, axis=1)
        return {"active": sets, "activity": activity}

    def _checked_table(self, returned: Mapping[Any, object]) -> Outputs:
        scheme, count = self._scheme, len(self._slots)
        keys = _KEYS[isinstance(scheme, MatrixScheme) :]
        if not returned or not set(returned) <= set(keys):
            raise BadAnswer(f"a dict of {list(returned)}; its keys must be among {', '.join(keys)}")
        columns = scheme.num_active if "active" in returned else scheme.num_tx
        forms = {
            "active": ("iu", "integer (slots, num_active)", (count, scheme.num_active)),
            "symbols": (
                "iufc",
                f"complex (slots, slot_length, num_{'active' if 'active' in returned else 'tx'})",
                (count, scheme.slot_length, columns),
            ),
            "bits": ("biuf", "0 and 1 (slots, bits_per_slot)", (count, scheme.bits_per_slot)),
            "llrs": ("iuf", "float (slots, bits_per_slot)", (count, scheme.bits_per_slot)),
        }
        table = {}
        for key, value in returned.items():
            (array, got), (kinds, form, shape) = _as_array(value), forms[key]
            if array.dtype.kind not in kinds or array.shape != shape:
                raise BadAnswer(f"{key} as {got}; they must be {form} = {shape}")
            wrong = np.isnan(array) if key == "llrs" else ~(np.abs(array) < 1e38)
            if key == "bits":
                wrong = (array != 0) & (array != 1)
            if wrong.any():
                place = tuple(np.argwhere(wrong)[0])
                raise BadAnswer(f"{array[place]} among the {key} of slot {self._slots[place[0]]}")
            table[key] = array
        return table

    def _read_table(self, returned: Mapping[Any, object]) -> Outputs:
        scheme, table = self._scheme, self._checked_table(returned)
        llrs: Floats | None = None
        bits: Bits | None = None
        if "llrs" in table:
            llrs = np.clip(table["llrs"].astype(np.float64), -MOST_LLR, MOST_LLR).astype(np.float32)
            bits = (table["llrs"] > 0).view(np.uint8)
        if "bits" in table:
            bits = table["bits"].astype(np.uint8)
        if isinstance(scheme, MatrixScheme):
            outputs = _whole_of_matrices(scheme, table, bits)
        elif table.keys() == {"active"}:
            return self._of_sets(self._checked_sets(scheme, table["active"]))
        else:
            outputs = self._whole_of_rcsm(scheme, table, bits)
        if llrs is None:
            llrs = outputs["bits"] * np.float32(2 * HARD_LLR) - np.float32(HARD_LLR)
        return outputs | {"llrs": llrs}

    def _whole_of_rcsm(self, scheme: Scheme, table: Outputs, bits: Bits | None) -> Outputs:
        symbols = table.get("symbols")
        if "active" in table:
            sets = self._checked_sets(scheme, table["active"])
        elif bits is not None:
            sets = sets_from_bits(scheme, bits[:, : scheme.index_bits])
        else:  # the set of the nearest slot that the scheme could have sent
            x = table["symbols"].astype(np.complex128)
            nearest = scheme.points[nearest_points(scheme.points, x).labels]
            gains = (2 * (x * nearest.conj()).real - np.abs(nearest) ** 2).sum(axis=1)
            sets = native_modem(scheme, self._search).best_sets(np.ascontiguousarray(gains))
        if symbols is not None:
            places = np.argsort(table["active"], axis=1) if "active" in table else sets
            symbols = np.take_along_axis(symbols, places[:, None], axis=2).astype(np.complex64)
        if bits is None:
            assert symbols is not None
            labels = nearest_points(scheme.points, symbols).labels
            sliced = label_bits(len(scheme.points))[labels].reshape(len(sets), -1)
            bits = np.hstack([index_bits_of(scheme, sets), sliced])
        if symbols is None:
            symbols = map_symbols(scheme, bits[:, scheme.index_bits :])
        return self._of_sets(sets) | {"bits": bits, "symbols": symbols}


def index_bits_of(scheme: Scheme, sets: Antennas) -> Bits:
    """The index bits of `sets`. One outside the codebook gives the low bits of its rank."""
    modem = native_modem(scheme)
    ranks = modem.rank(sets)
    if scheme.codebook:
        listed = modem.rank(np.array(scheme.codebook, np.int32))
        order, members = np.argsort(listed), modem.contains(sets)
        ranks[members] = order[np.searchsorted(listed, ranks[members], sorter=order)]
    shifts = np.arange(scheme.index_bits, dtype=np.uint64)[::-1]
    return (ranks[:, None] >> shifts & np.uint64(1)).astype(np.uint8)


def _whole_of_matrices(scheme: MatrixScheme, table: Outputs, bits: Bits | None) -> Outputs:
    if bits is None:
        labels: NDArray[Any] = nearest_matrices(scheme, table["symbols"]).labels
    else:
        labels = bit_labels(bits)
    outputs = matrix_outputs(scheme, labels)
    if "symbols" in table:
        outputs["symbols"] = table["symbols"].astype(np.complex64)
    return outputs
