"""Near copies, and whether the release sits nearer to the original than real rows do."""

import numpy as np

from onestep.evaluation.chance import beyond, excess_p, normal_p
from onestep.evaluation.checks import WARN_CHANCE
from onestep.evaluation.disclosure.neighbours import Neighbours, Space, targets
from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import Samples
from onestep.evaluation.wording import about, percent

_NEAR = 0.5
# How much nearer a row must be, and the most isolated share of rows that is looked at. Noise
# hides a row among close neighbours, but not one that stands apart.
_VIEWS = ((_NEAR, 1.0), (_NEAR, 0.25), (_NEAR, 0.05), (_NEAR, 0.01), (_NEAR / 4, 0.75))
# Two original rows are often each other's nearest, so a control made of them counts for less.
_MUTUAL = 2
_FEW_AXES, _FEW_AXES_TARGETS = 10, 10_000


def nearness_targets(samples: Samples) -> int:
    """How many records to look up. With few numbers only the outliers tell, and search is quick."""
    axes = sum(max(len(column.levels) - 1, 1) for column in samples.columns)
    few = axes <= _FEW_AXES and sum(column.ordered for column in samples.columns) <= 3
    return _FEW_AXES_TARGETS if few else targets(samples.sizes[0])


def measure_nearness(samples: Samples) -> tuple[list[Measure], np.ndarray]:
    """Both measures, and the (original, release) records of near copies, most isolated first."""
    n = samples.sizes[0]
    space = Space(samples, samples.varying)
    count = nearness_targets(samples)
    queries = samples.release[:, :count]
    release = space.nearest(queries, samples.original)
    others = space.nearest(samples.original[:, :count], samples.original, own=True)
    controls = [("for a second real sample", release, others)]
    if samples.holdout is None:
        share = _share_without_holdout(samples, space, others)
    else:
        size = min(n, samples.holdout.shape[1])
        inside = release if size == n else space.nearest(queries, samples.original[:, :size])
        outside = space.nearest(queries, samples.holdout[:, :size])
        controls.append(("against an equal hold-out", inside, outside))
        share = _share_with_holdout(inside, outside, size)
    near = np.flatnonzero(release.distance < _NEAR * release.runner_up)
    near = near[np.argsort(-release.runner_up[near], kind="stable")]
    return [_near_copies(controls), share], np.column_stack([release.record[near], near])


def _near_copies(controls: list[tuple[str, Neighbours, Neighbours]]) -> Measure:
    """Every view against every control. The message adds the clearest, if it says more."""
    views = [
        (*_view(release, control, ratio, share), label)
        for label, release, control in controls
        for ratio, share in _VIEWS
    ]
    _, value, reference, label = views[0]
    statement = (
        f"{percent(value)} of release rows are far nearer to one original row than to any other; "
        f"{label}, {about(reference)}."
    )
    clearest = min(views, key=lambda view: view[0].p)
    if clearest is not views[0] and clearest[0].p < WARN_CHANCE:
        _, rate, control_rate, label = clearest
        statement += (
            f" Of the nearest or most unusual, {percent(rate)}; {label}, {about(control_rate)}."
        )
    return Measure("near-copies", (), statement, value, reference, [view[0] for view in views])


def _view(
    release: Neighbours, control: Neighbours, ratio: float, share: float
) -> tuple[Evidence, float, float]:
    """The rates of near copies among the most isolated ``share`` of rows."""
    isolation = np.concatenate([release.runner_up, control.runner_up])
    least = np.quantile(isolation, 1 - share, method="lower")
    (hits, tries), (control_hits, control_tries) = (
        (each.record[apart & (each.distance < ratio * each.runner_up)], apart.sum())
        for each in (release, control)
        for apart in [each.runner_up >= least]
    )
    if not (tries and control_tries):
        return Evidence(1.0, 0.0), 0.0, 0.0
    # Release rows near one and the same original row are not separate trials.
    drawn = np.bincount(hits)
    crowding = max(_MUTUAL, (drawn * (drawn + 0.5)).sum() / max(len(hits), 1))
    counts = np.array([len(hits), tries, len(control_hits), control_tries])
    rate, control_rate = counts[::2] / counts[1::2]
    return Evidence(excess_p(*counts / crowding), beyond(rate, control_rate)), rate, control_rate


def _share_with_holdout(inside: Neighbours, outside: Neighbours, size: int) -> Measure:
    lead = _lead(inside.distance, outside.distance)
    # Release rows that one real row draws to itself win or lose together.
    drawn = np.where(lead > 0, inside.record, size + outside.record)
    variance = (np.bincount(drawn, lead) ** 2).sum()
    found = "of release rows are nearer to the original than to an equal hold-out"
    return _share(lead, variance, found)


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
    evidence = [Evidence(normal_p(lead.sum(), variance), share)]
    return Measure("nearest-record", (), statement, share, 0.5, evidence)
