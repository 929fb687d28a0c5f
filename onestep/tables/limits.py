"""The largest input that is read. Each limit is checked before the memory is spent."""

import numpy as np

from onestep.errors import InputError
from onestep.tables.words import quoted

MAX_BYTES = 4 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 50_000_000
SPARSE_ABOVE = 2_000_000
MAX_LEVELS = 50_000
MAX_LINE_BYTES = 4 * 10**6
# Real tables shrink about tenfold. Small files are let through whatever their ratio.
MAX_PACKING_RATIO = 200
RATIO_APPLIES_ABOVE = 100 * 10**6

_FEWER = "Keep only the rows and columns you need, or split the file."


def check_bytes(size: int, name: str) -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES / 1e9:g} GB. {_FEWER}")


def check_unpacked(size: int, packed: int, name: str) -> None:
    """Refuse a compressed file that unpacks to too much."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. {_FEWER}"
        )
    if size > max(RATIO_APPLIES_ABOVE, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_PACKING_RATIO} times its size. "
            "If it really is a table, save it as plain CSV."
        )


def check_columns(columns: int, name: str) -> None:
    """Refuse a table that is too wide."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. {_FEWER}"
        )


def check_shape(rows: int, columns: int, name: str) -> None:
    """Refuse a table that is too long, too wide, or too much of both."""
    check_columns(columns, name)
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows. {_FEWER}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells. {_FEWER}")


def check_sheet(rows: int, columns: int, filled: int | None, name: str) -> None:
    """Refuse a sheet by the rectangle that it spans, and by how little of that is ``filled``."""
    sparse = filled is not None and rows * columns > max(SPARSE_ABOVE, 100 * filled)
    if sparse or rows * columns > MAX_SHEET_CELLS:
        limit = "is over 99% empty" if sparse else f"is past the limit of {MAX_SHEET_CELLS:,} cells"
        raise InputError(
            f"The sheet in {name} reaches row {rows:,} and column {columns:,}, and {limit}. "
            "Delete any stray cells outside the table, or save the table as CSV."
        )
    check_columns(columns, name)
    if filled is not None:
        # Raises MemoryError now if the workbook library would run out later, and crash.
        np.empty(50 * rows * columns + 150 * filled, dtype=np.uint8)


def check_levels(levels: int, column: str) -> None:
    """Refuse a category that has too many levels."""
    if levels > MAX_LEVELS:
        raise InputError(
            f"Column {quoted(column)} has {levels:,} levels, and the limit for a category is "
            f"{MAX_LEVELS:,}. Group its levels, or declare it an identifier or free text."
        )
