"""The sheets of an .xlsx file, which openpyxl reads. Each is then taken as a table of text."""

from typing import IO, Any

from ...._packages import import_extra
from ..array import StoredArray
from ..text.parse import text_arrays

_MOST_CELLS = 2**22  # about what the largest text file holds


def _cell_text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).split())


def _sheet_text(sheet: Any) -> str:
    lines, cells = [], 0
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_cell_text, row)))
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise OverflowError(f"a sheet may have {_MOST_CELLS:,} cells")
    return "\n".join(lines) + "\n"


def spreadsheet_arrays(file: IO[bytes], axes: str | None) -> list[StoredArray]:
    """The table of each sheet that is not empty, under the sheet's name."""
    openpyxl = import_extra("openpyxl", "openpyxl", "reading a spreadsheet")
    try:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        texts = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets}
    except Exception as error:  # it raises whatever damaged XML happens to cause
        raise ValueError(f"the spreadsheet cannot be read: {error}") from None
    arrays = []
    for title, text in texts.items():
        try:
            arrays += text_arrays(text, axes, title, separator="\t")
        except ValueError as error:
            if len(texts) == 1:
                raise
            arrays.append(
                StoredArray(title, (), f"a sheet that cannot be read: {error}", faulty=True)
            )
    return arrays
