"""Newton's method on many small problems at once."""

from collections.abc import Callable

import numpy as np

from onestep.arrays import Array

Rows = Array | slice
"""The problems still open. A slice while all are, so that their data is not copied."""


def falling_root(
    function: Callable[[Array, Rows], tuple[Array, Array]], start: Array, last_step: float = 1e-5
) -> Array:
    """Where each function falls through zero, or NaN.

    ``function`` gives values and slopes. Its argument should be on a log scale: a step moves it
    by at most 1, and one that leaves the known bracket becomes a bisection. Convergence is
    quadratic, so the error is near the square of ``last_step``.
    """
    at, root = start.astype(float), np.full(len(start), np.nan)
    low, high = np.full(len(at), -np.inf), np.full(len(at), np.inf)
    rows = np.arange(len(at))
    for _ in range(60):
        value, slope = function(at, slice(None) if len(rows) == len(root) else rows)
        low, high = np.where(value > 0, at, low), np.where(value < 0, at, high)
        step = np.where(slope < 0, -value / slope, np.sign(value)).clip(-1, 1)
        done = (np.abs(step) < last_step) & (slope < 0)
        at = at + step
        root[rows[done]] = at[done]
        going = ~done & np.isfinite(value)
        if not going.any():
            break
        at = np.where((at > low) & (at < high), at, (low + high) / 2)
        rows, at, low, high = rows[going], at[going], low[going], high[going]
    return root


def maximise(objective: Callable[[Array, Rows], tuple[Array, Array, Array]], start: Array) -> Array:
    """The maximiser of each objective, or NaN. ``objective`` gives value, gradient and Hessian."""
    found = np.full(start.shape, np.nan)
    rows = np.arange(len(start))
    at, step, best = start, np.zeros(start.shape), np.full(len(start), -np.inf)
    for _ in range(80):
        trial = at + step
        value, gradient, hessian = objective(
            trial, slice(None) if len(rows) == len(found) else rows
        )
        better = (value >= best - 1e-13 * (1 + np.abs(best))) & np.isfinite(hessian).all((1, 2))
        curvature, axes = np.linalg.eigh(np.where(better[:, None, None], -hessian, 1.0))
        # Absolute curvatures keep the step uphill where the objective is not concave.
        along = np.einsum("rij,ri->rj", axes, gradient) / np.maximum(np.abs(curvature), 1e-14)
        newton = np.einsum("rij,rj->ri", axes, along)
        length = np.abs(newton).max(axis=1)
        at, best = np.where(better[:, None], trial, at), np.where(better, value, best)
        step = np.where(better[:, None], newton / np.maximum(length, 1)[:, None], step / 2)
        done = better & (length < 1e-5) & (curvature[:, 0] > 0)
        found[rows[done]] = (at + step)[done]
        going = ~done & np.isfinite(best)
        if not going.any():
            break
        rows, at, step, best = rows[going], at[going], step[going], best[going]
    return found
