"""Rows of text as one table: its numbers, its columns of words, and its headings."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from ..messages import tell
from ..names import is_remark, names_a_part, role_of, words
from .blocks import Block, looks_damaged, numeric_columns
from .cells import Dialect, is_imaginary
from .lines import Lines

_UNITS = {"db", "dbm", "deg", "rad", "s", "ms", "us", "ns", "hz", "khz", "mhz", "ghz", "lin"}
_NEGATIVE_IN_BRACKETS = re.compile(r"(?:^|[,;|\t \"])\(\d+(?:[.,]\d*)?\)")
_SAMPLE_ROWS = 20
_MOST_CHARACTERS = 40  # of a name or a date


@dataclass(frozen=True)
class Column:
    """`values` are complex numbers, or strings. `name` is empty if the table has no headings."""

    number: int
    name: str
    values: np.ndarray
    written_complex: bool = False

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.number}"

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind != "c"

    @property
    def is_whole(self) -> bool:
        return not (self.is_text or self.written_complex or (self.values.real % 1).any())


def _filled(cells: list[str], width: int) -> list[str]:
    """Each heading repeated over the empty cells after it, as merged cells are saved."""
    padded = [*cells, *[""] * width][:width]
    for at in range(1, width):
        padded[at] = padded[at] or padded[at - 1]
    return padded


def _headings(
    titles: tuple[str, ...], dialect: Dialect, first: int, width: int, most: int
) -> list[str]:
    """A name for each of `most` columns, of which those from `first` to `width` hold numbers."""
    below: list[str] = []
    for title in reversed(titles[-3:]):
        splits = [each.cells(title) for each in (dialect, Dialect(","), Dialect(" "))]
        # Only the table's own separator may be trusted with a title that is a sentence.
        splits[1:] = [
            each
            for each in splits[1:]
            if any(map(names_a_part, each)) or re.search(r"\d", each[-1] if each else "")
        ]
        splits = [[cell.strip("\"' ") for cell in cells] for cells in splits]
        cells = next((each for each in splits if width - 1 <= len(each) <= most + 1), splits[0])
        spanning = (
            sum(map(bool, cells)) > 1
            and "" in cells[1:]
            and (bool(below) or any(map(names_a_part, cells)))
        )
        if spanning:
            cells = _filled(cells, width)
        elif len(cells) == width - 1 > 1 and not below:
            cells = ["", *cells] if first or cells[0] else []  # R leaves the corner out
        too_many = len(cells) > most + 1 and (dialect.separator == " " or bool(below))
        if len(cells) < width or too_many or (width == 1 and len(words(title)) > 1):
            if below:
                break
            continue
        names = [
            f"{upper} {lower}".strip()
            for upper, lower in itertools.zip_longest(cells, below, fillvalue="")
        ]
        below = names
        only_units = all(set(words(name)) <= _UNITS for name in names)
        if not only_units and len(set(names)) == len(names):
            break
    return [*below, *[""] * (most - len(below))]


def _require_whole(lines: Lines, rows: np.ndarray, numeric: list[int], values: np.ndarray) -> None:
    for at in rows[lines.lengths[rows] <= numeric[-1]][:1]:
        raise lines.fault(
            at, f" has {lines.lengths[at]} numbers where other rows have {len(numeric)}"
        )
    for at in () if values.imag.any() else rows.tolist():
        if "(" in lines.texts[at] and _NEGATIVE_IN_BRACKETS.search(lines.texts[at]):
            raise lines.fault(at, ": brackets may stand for a minus sign; write -3, not (3)")


def _require_finite(
    lines: Lines, rows: np.ndarray, numeric: list[int], values: np.ndarray, names: list[str]
) -> None:
    """But in a table of tones, a row may have NaN in place of all its entries."""
    faulty = ~np.isfinite(values)
    holed = faulty.any(axis=0)
    if "tone" in map(role_of, np.delete(names, np.compress(holed, numeric))):
        faulty[np.isnan(values[:, holed]).all(axis=1)] = False
    for index, place in np.argwhere(faulty)[:1]:
        at, column = rows[index], numeric[place]
        raise lines.fault(
            at, f", column {column + 1}: {lines.cells(at)[column]} is NaN or infinite"
        )


def _words_in(lines: Lines, rows: np.ndarray, column: int, name: str) -> np.ndarray:
    """The cells of a column that is not one of numbers, and must not be a damaged one."""
    separator = lines.dialect.separator
    if column == 0 and separator != " " and '"' not in lines.texts[rows[0]]:
        cells = [lines.texts[at].partition(separator)[0] for at in rows.tolist()]
    else:
        cells = ["".join(lines.cells(at)[column : column + 1]) for at in rows.tolist()]
    texts = np.array([cell.strip("\"' ")[:_MOST_CHARACTERS] for cell in cells])
    numeric = lines.numeric[rows, column]
    if not is_remark(name) and (numeric.any() or any(map(looks_damaged, set(texts[:1000])))):
        present = ~numeric & (lines.lengths[rows] > column)
        if not present.any():
            more = f" has more numbers than other rows, from column {column + 1}"
            raise lines.fault(rows[numeric.argmax()], more)
        raise lines.not_a_number(rows[present.argmax()], column)
    return texts


def columns_of(blocks: list[Block], lines: Lines) -> list[Column]:
    """The columns of all the blocks' rows, under the first block's headings. None is empty."""
    rows = np.fromiter(itertools.chain.from_iterable(block.rows for block in blocks), int)
    numeric = numeric_columns(lines.numeric[rows])
    values = lines.values[rows[:, None], numeric]
    _require_whole(lines, rows, numeric, values)
    extent = numeric[0], numeric[-1] + 1, int(lines.lengths[rows].max())
    names = _headings(blocks[0].titles, lines.dialect, *extent)
    _require_finite(lines, rows, numeric, values, names)
    for titles, block in {block.titles[-1:]: block for block in blocks[1:100]}.items():
        own = _headings(titles, lines.dialect, *extent)
        if sorted(own) == sorted(names) and own != names:
            raise lines.fault(block.rows[0], ": these columns are in another order than the first")

    sample = [lines.cells(at) for at in rows[:_SAMPLE_ROWS]]
    columns = []
    for at, column in zip(numeric, values.T, strict=True):
        written_complex = column.imag.any() or any(is_imaginary(cells[at]) for cells in sample)
        columns.append(Column(at + 1, names[at], column, bool(written_complex)))
    for at in sorted(set(range(len(names))) - set(numeric)):
        texts = _words_in(lines, rows, at, names[at]) if at < extent[2] else np.array([""])
        if (texts != "").any():
            columns.append(Column(at + 1, names[at], texts))
        elif numeric[0] < at < numeric[-1] and not any(map(names_a_part, names)):
            raise lines.not_a_number(rows[0], at)
        elif names[at] and at > numeric[0] and not is_remark(names[at]):
            tell(f"the column {names[at]!r} is empty")
    return sorted(columns, key=lambda column: column.number)
