"""Binomial quantiles for many different p at once."""

import numpy as np
from scipy import special

from onestep.arrays import Array


def binomial_quantiles(z: Array, n: Array, p: Array) -> Array:
    """The exact quantiles at the levels Φ(z). The arguments broadcast.

    A Cornish-Fisher expansion settles nearly all of them. Only those within its error of a
    jump are checked against the CDF, which costs twenty times as much.
    """
    square = z * z
    spread = p * (1 - p)
    variance = n * spread + 1e-12
    sd = np.sqrt(variance)
    guess = (spread * (z * (7 - square) / 36) - z * (2 + square) / 72) / sd
    guess += sd * z
    guess += p * (n + (1 - square) / 3)
    guess += (2 + square) / 6
    count = np.floor(guess)
    clear = (0.5 - np.abs(guess - count - 0.5)) * variance > (4 + square * (2 + square)) / 80
    doubtful = np.nonzero(~clear | (variance < 1))
    parts = (np.broadcast_to(part, count.shape)[doubtful] for part in (z, n, p))
    count[doubtful] = _walk(count[doubtful], *parts)
    return count


def _walk(count: Array, z: Array, n: Array, p: Array) -> Array:
    level = special.ndtr(z)
    count = np.where(n * p * (1 - p) < 1, np.round(n * p), count).clip(0, n)
    rows = np.arange(len(count))
    while len(rows):
        at, size, share = count[rows], n[rows].astype(int), p[rows]
        up = special.bdtr(at, size, share) < level[rows]
        down = (at > 0) & (special.bdtr(np.maximum(at - 1, 0), size, share) >= level[rows])
        count[rows] += up * 1.0 - down
        rows = rows[up != down]
    return count
