"""Closing the last gap in a statistic by exchanging values between rows, which keeps margins."""

import numpy as np

_SHORTLIST = 192
_MOST_ROUNDS = 40
_ROWS_A_ROUND = 12_000
# The root mean square gap, in standard errors, at which to stop.
_CLOSE_ENOUGH = 0.01


def pair_rows(
    rng: np.random.Generator, places: np.ndarray, reach: float, rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Disjoint pairs among so many random rows, whose ``places`` differ by about ``reach``."""
    chosen = rng.choice(len(places), min(rows, len(places)) // 2 * 2, replace=False, shuffle=False)
    chosen = chosen[np.argsort(places[chosen] + reach * rng.random(len(chosen)))]
    return chosen[::2], chosen[1::2]


def choose_swaps(left: np.ndarray, right: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Which swaps together come nearest to ``gap``. Swap i adds ``outer(left[i], right[i])``."""
    towards = np.einsum("ij,ij->i", left @ gap, right)
    size = np.einsum("ij,ij->i", left, left) * np.einsum("ij,ij->i", right, right)
    gain = 2 * towards - size
    useful = np.flatnonzero(gain > 0)
    useful = useful[np.argsort(-gain[useful] / np.sqrt(size[useful]))]
    best, nearest = useful[:0], np.sum(gap**2)
    # Far from the target, many swaps go at once. Near it, each must allow for the others.
    for count in (len(useful), len(useful) // 3, len(useful) // 9):
        if count > _SHORTLIST:
            many = useful[:count]
            distance = np.sum((gap - left[many].T @ right[many]) ** 2)
            if distance < nearest:
                best, nearest = many, distance
    few = useful[np.argsort(-gain[useful])[:_SHORTLIST]]
    overlap = (left[few] @ left[few].T) * (right[few] @ right[few].T)
    gain, picked, distance = gain[few], [], np.sum(gap**2)
    while len(few) and gain[pick := int(gain.argmax())] > 0:
        picked.append(pick)
        distance -= gain[pick]
        gain -= 2 * overlap[pick]
        gain[pick] = -np.inf
    return few[picked] if distance < nearest else best


def match_moments(
    rng: np.random.Generator,
    parents: np.ndarray,
    features: np.ndarray,
    gap: np.ndarray,
    cell: np.ndarray,
    log_odds: np.ndarray,
    ordered: bool,
) -> np.ndarray:
    """A rearrangement of one column that adds about ``gap`` to ``parents.T @ features``.

    A swap is offered with its Metropolis probability under the model, so the rows stay as
    plausible as they were, and no rule is broken.
    """
    rows = len(cell)
    (parents, to_parents), (features, to_features) = _whitened(parents), _whitened(features)
    gap = (to_parents.T @ gap @ to_features).astype(np.float32)
    source, idle = np.arange(rows), 0
    reaches = (0.9, 4, 100) if ordered else (1e4,)
    for turn in range(_MOST_ROUNDS):
        distance = np.sum(gap**2)
        if distance < _CLOSE_ENOUGH**2 * rows * gap.size or idle > len(reaches):
            break
        held = cell[source]
        i, k = pair_rows(rng, held, reaches[turn % len(reaches)], _ROWS_A_ROUND)
        ratio = log_odds[held[i], k] + log_odds[held[k], i]
        ratio -= log_odds[held[i], i] + log_odds[held[k], k]
        offered = ratio > -0.5 - rng.standard_exponential(len(i))
        i, k = i[offered], k[offered]
        left, right = parents[i] - parents[k], features[source[k]] - features[source[i]]
        chosen = choose_swaps(left, right, gap)
        gap -= left[chosen].T @ right[chosen]
        i, k = i[chosen], k[chosen]
        source[i], source[k] = source[k], source[i]
        idle = idle + 1 if np.sum(gap**2) > 0.9 * distance else 0
    return source


def _whitened(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Uncorrelated features of unit spread, and the matrix that makes them."""
    centred = features - features.mean(axis=0)
    spreads, axes = np.linalg.eigh((centred.T @ centred).astype(float))
    varies = spreads > 1e-6 * spreads.max() + 0.01
    matrix = (axes[:, varies] * np.sqrt(len(features) / (spreads[varies] + 0.5))).astype(np.float32)
    return centred @ matrix, matrix
