"""Repeating the step until Y has the estimate of X, which the paper leaves open."""

from collections.abc import Iterator

import numpy as np

from onestep.arrays import Array
from onestep.models import Model


def iterate(
    model: Model, theta_x: Array, theta_z: Array, seeds: Array, *, closed_form: bool = True
) -> Iterator[tuple[Array, Array]]:
    """Yield the best θ* so far, before projection, and its θ̂Y, after each step.

    The first step is the paper's, or the model's ``solve`` if it has a closed form. As a
    safeguard, a step that widens the gap is undone and the next is half as long. So the result is
    never worse than Z, also for discrete data, where an exact solution may not exist.
    """
    # Z's gap is about one standard error, which puts the parameters on one scale.
    scale = np.abs(theta_z - theta_x)
    scale = np.fmax(scale, np.abs(theta_x) / np.sqrt(seeds[0].size)) + 1e-300
    best, fitted = theta_x, theta_z
    gap = np.nan_to_num(np.linalg.norm((fitted - theta_x) / scale, axis=1), nan=np.inf)
    stride = np.ones((len(theta_x), 1))
    solve = getattr(model, "solve", None) if closed_form else None
    wanted = solve(theta_x, theta_z) if solve else 2 * theta_x - theta_z
    while True:
        trial = model.fit(model.sample(model.project(wanted), seeds))
        trial_gap = np.linalg.norm((trial - theta_x) / scale, axis=1)
        # On a plateau of a discrete model the fit stays as it is, and the walk goes on.
        kept = ((trial_gap < gap * (1 - 1e-9)) | (trial == fitted).all(axis=1))[:, None]
        best, fitted = np.where(kept, wanted, best), np.where(kept, trial, fitted)
        gap = np.fmin(gap, trial_gap)
        stride = np.where(kept, np.minimum(1.5 * stride, 1), stride / 2)
        yield best, fitted
        if not ((gap > 1e-8) & np.isfinite(gap) & (stride[:, 0] > 1e-4)).any():
            return
        wanted = model.project(best) + stride * (theta_x - fitted)
