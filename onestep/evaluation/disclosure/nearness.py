"""Near copies, and whether the release sits nearer to the original than real rows do."""

import numpy as np

from onestep.evaluation.chance import beyond, excess_p, normal_p
from onestep.evaluation.disclosure.neighbours import Neighbours, Space, targets
from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import Samples
from onestep.evaluation.wording import about, percent

_NEAR = 0.5
# Noise hides a row among close neighbours, but not one that stands apart.
_MOST_ISOLATED_SHARES = (1, 0.25, 0.05)
# Two original rows are often each other's nearest, so a control made of them counts for less.
_MUTUAL = 2


def measure_nearness(samples: Samples) -> tuple[list[Measure], np.ndarray]:
    """Both measures, and the (original, release) records of near copies, most isolated first."""
    space, count = Space(samples, samples.varying), targets(samples.sizes[0])
    release = space.nearest(samples.release[:, :count], samples.original)
    others = space.nearest(samples.original[:, :count], samples.original, own=True)
    controls = [others]
    if samples.holdout is None:
        share = _share_without_holdout(samples, space, others)
    else:
        controls.append(space.nearest(samples.holdout[:, :count], samples.original))
        share = _share_with_holdout(samples, samples.holdout, space, release)
    near = np.flatnonzero(_is_near(release))
    near = near[np.argsort(-release.runner_up[near], kind="stable")]
    return [_near_copies(release, controls), share], np.column_stack([release.record[near], near])


def _is_near(found: Neighbours) -> np.ndarray:
    return found.distance < _NEAR * found.runner_up


def _near_copies(release: Neighbours, controls: list[Neighbours]) -> Measure:
    near, control = _is_near(release), np.concatenate([_is_near(each) for each in controls])
    isolation = np.concatenate([each.runner_up for each in (release, *controls)])
    # Release rows near one and the same original row are not separate trials.
    drawn = np.bincount(release.record[near])
    crowding = max(_MUTUAL, (drawn * (drawn + 0.5)).sum() / max(near.sum(), 1))
    evidence, rates = [], []
    for share in _MOST_ISOLATED_SHARES:
        apart = isolation >= np.quantile(isolation, 1 - share, method="lower")
        own, real = near[apart[: len(near)]], control[apart[len(near) :]]
        if own.size and real.size:
            counts = np.array([own.sum(), own.size, real.sum(), real.size]) / crowding
            evidence.append(Evidence(excess_p(*counts), beyond(own.mean(), real.mean())))
            rates.append((own.mean(), real.mean()))
    statement = (
        f"{percent(near.mean())} of release rows are far nearer to one original row than to any "
        f"other; of a second real sample, {about(control.mean())}."
    )
    if clearest := int(np.argmin([each.p for each in evidence])):
        statement += " Among unusual rows it is {} against {}.".format(
            *map(percent, rates[clearest])
        )
    return Measure("near-copies", (), statement, near.mean(), control.mean(), evidence)


def _share_with_holdout(
    samples: Samples, holdout: np.ndarray, space: Space, known: Neighbours
) -> Measure:
    size = min(samples.sizes[0], holdout.shape[1])
    queries = samples.release[:, : len(known.record)]
    inside = (
        known if size == samples.sizes[0] else space.nearest(queries, samples.original[:, :size])
    )
    outside = space.nearest(queries, holdout[:, :size])
    lead = _lead(inside.distance, outside.distance)
    # Release rows that one real row draws to itself win or lose together.
    drawn = np.where(lead > 0, inside.record, size + outside.record)
    variance = (np.bincount(drawn, lead) ** 2).sum()
    found = "of release rows are nearer to the original than to an equal hold-out"
    return _share(lead, 1.5 * variance, found)


def _share_without_holdout(samples: Samples, space: Space, known: Neighbours) -> Measure:
    n, m = samples.sizes
    original = samples.original[:, : m + 1]
    queries = original[:, : len(known.record)]
    others = known if n <= m + 1 else space.nearest(queries, original, own=True)
    release = space.nearest(queries, samples.release[:, : n - 1])
    lead = _lead(release.distance, others.distance)
    found = "of original rows are nearer to a release row than to any other original row"
    return _share(lead, _MUTUAL * (lead**2).sum(), found)


def _lead(distance: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """1 where ``distance`` is the shorter, -1 where it is the longer, 0 for a tie."""
    return np.where(np.isclose(distance, rival, rtol=1e-6, atol=0), 0, np.sign(rival - distance))


def _share(lead: np.ndarray, variance: float, found: str) -> Measure:
    share = 0.5 + lead.mean() / 2
    statement = f"{percent(share)} {found}; with a second real sample, 50%."
    evidence = [Evidence(normal_p(lead.sum(), variance), lead.mean())]
    return Measure("nearest-record", (), statement, share, 0.5, evidence)
