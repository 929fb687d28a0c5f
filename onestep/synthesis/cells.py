"""Cutting a number's margin into groups, and groups into cells."""

import numpy as np

from onestep.synthesis.margin import Margin

_TAILS = np.array([0.0005, 0.003, 0.015])
_FEWEST_IN_CELL = 4
# A point mass with this share of a column stands apart from its neighbours.
_SPIKE = 0.1


def cut_into_groups(margin: Margin, groups: int, fewest: float, cuts: np.ndarray) -> np.ndarray:
    """About so many quantile groups of ``fewest`` rows or more, also parted at ``cuts``.

    A scale with few values has a group for each, and a spike has one of its own.
    """
    count = margin.count[:-1]
    spike = (margin.low == margin.high) & (
        (count >= _SPIKE * count.sum()) | ((margin.low == 0) & (count >= fewest))
    )
    firm = _starts_at(margin, cuts) | spike | np.roll(spike, 1)
    starts = (
        firm | _quantile_starts(count, np.arange(1, groups) / groups) | (len(count) <= 2 * groups)
    )
    below = np.cumsum(count) - count
    last = 0.0
    for piece in np.flatnonzero(starts):
        room = min(below[piece] - last, count.sum() - below[piece])
        starts[piece] = room >= (fewest / 4 if firm[piece] else fewest)
        last = below[piece] if starts[piece] else last
    return _numbered(starts)


def subdivide(margin: Margin, group: np.ndarray, cuts: np.ndarray | None = None) -> np.ndarray:
    """Cells for a number's groups: twentieths, finer in the tails, also parted at ``cuts``."""
    count = margin.count[:-1]
    body = int(np.clip(count.sum() / _FEWEST_IN_CELL / 2, 2, 20))
    tails = _TAILS[_TAILS * count.sum() >= _FEWEST_IN_CELL]
    starts = _quantile_starts(count, np.concatenate([tails, np.arange(1, body) / body, 1 - tails]))
    starts |= np.diff(group[:-1], prepend=0) != 0
    starts |= len(count) <= body
    # What lies beside a large spike can be a small part of the rows, and most of the spread.
    aside = np.where(count >= _SPIKE * count.sum(), 0, count)
    if 8 * _FEWEST_IN_CELL <= aside.sum() < count.sum() / 2:
        starts |= _quantile_starts(aside, np.arange(1, 8) / 8)
    return _numbered(starts if cuts is None else starts | _starts_at(margin, cuts))


def _quantile_starts(count: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Marks each piece that follows the one in which a quantile falls."""
    after = np.searchsorted(np.cumsum(count), shares * count.sum()) + 1
    return np.isin(np.arange(len(count)), after)


def _starts_at(margin: Margin, cuts: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(margin.low)), np.searchsorted(margin.middle[:-1], cuts))


def _numbered(starts: np.ndarray) -> np.ndarray:
    """Numbers for the runs that ``starts`` begin, and one more for missing."""
    starts = np.append(starts, True)
    starts[0] = False
    return np.cumsum(starts)
