"""Getting the untyped cells of anything that can stand for a table."""

import hashlib
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from onestep.errors import InputError
from onestep.tables.cells import Grid
from onestep.tables.formats.frames import read_frame
from onestep.tables.formats.opening import open_grid
from onestep.tables.formulas import unguarded
from onestep.tables.source import FileLike, Source
from onestep.tables.table import Table

TableSource: TypeAlias = Table | pd.DataFrame | Source | FileLike
"""Whatever can be read as a table."""


@contextmanager
def loaded(
    source: TableSource, names: Sequence[str] | None = None
) -> Iterator[tuple[Grid, str, str]]:
    """The cells, the name and the digest of a table. ``names`` is as for ``open_grid``.

    Running out of memory, here or in the body, becomes a refusal.
    """
    try:
        if isinstance(source, Table):
            grid = replace(read_frame(source.data), dialect=source.dialect, notes=source.notes)
            yield grid, source.name, source.digest
        elif isinstance(source, pd.DataFrame):
            grid = read_frame(source)
            yield grid, "DataFrame", _frame_digest(grid)
        else:
            yield _file(source, names)
    except MemoryError:
        raise InputError(
            "There is not enough memory to read this table. Keep only the rows and columns you "
            "need, or use a machine with more."
        ) from None


def _file(source: Source | FileLike, names: Sequence[str] | None) -> tuple[Grid, str, str]:
    if not isinstance(source, Source):
        if not isinstance(source, str | os.PathLike | bytes | io.IOBase) and not hasattr(
            source, "read"
        ):
            raise InputError(
                f"A {type(source).__name__} is not a table. Give a path, a file or a DataFrame."
            )
        source = Source(source)
    content = source.read()
    grid = open_grid(content, source, names)
    digest = hashlib.sha256(content).hexdigest()
    return unguarded(grid) if grid.dialect.format == "text" else grid, source.title, digest


def _frame_digest(grid: Grid) -> str:
    digest = hashlib.sha256(repr(grid.headers).encode())
    for cells in grid.columns:
        values = cells.values.to_numpy(zero_copy_only=False)
        digest.update(cells.spread(pd.util.hash_array(values, categorize=False)).tobytes())
    return digest.hexdigest()
