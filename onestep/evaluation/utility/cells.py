"""Columns cut into a few cells, by a rule that treats both tables alike."""

from dataclasses import dataclass

import numpy as np

from onestep.evaluation.samples import Column, present

MOST_LEVELS = 60


@dataclass(frozen=True, eq=False)
class Cells:
    """The cell of each record, and for each cell its value, or None if it holds several."""

    original: np.ndarray
    release: np.ndarray
    values: list[float | None]

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.values)


def to_cells(
    column: Column, original: np.ndarray, release: np.ndarray, *, bins: int, most_values: int
) -> Cells:
    """Levels as they are, numbers in ``bins`` unless they take at most ``most_values``.

    The rarest levels beyond ``MOST_LEVELS`` share a cell. Missing is a cell of its own.
    """
    pooled = np.concatenate([original, release])
    values, position, counts = np.unique(present(pooled), return_inverse=True, return_counts=True)
    if column.ordered and len(values) > most_values:
        # By the middle of each value's share, so that a heavy value gets a bin to itself.
        cell = ((np.cumsum(counts) - counts / 2) / counts.sum() * bins).astype(int)
    else:
        cell = np.minimum(np.argsort(np.argsort(-counts, kind="stable")), MOST_LEVELS)
    _, first, cell, held = np.unique(
        cell, return_index=True, return_inverse=True, return_counts=True
    )
    labels = [float(values[k]) if one else None for k, one in zip(first, held == 1, strict=True)]
    missing = np.isnan(pooled)
    codes = np.full(len(pooled), len(labels), np.int16)
    codes[~missing] = cell[position]
    labels += [np.nan] if missing.any() else []
    return Cells(codes[: len(original)], codes[len(original) :], labels)


def two_way(first: Cells, second: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The two-way table of counts in the original and in the release."""
    shape = (first.size, second.size)
    original, release = (
        np.bincount(a * second.size + b, minlength=shape[0] * shape[1]).reshape(shape)
        for a, b in ((first.original, second.original), (first.release, second.release))
    )
    return original, release


def if_independent(counts: np.ndarray) -> np.ndarray:
    """The counts that a two-way table's margins would give on their own."""
    return np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
