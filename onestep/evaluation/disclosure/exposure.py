"""All the disclosure checks on whole rows and on the attacker's columns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onestep.evaluation.disclosure import attacks, copies
from onestep.evaluation.disclosure.disguises import snapped, without_serials
from onestep.evaluation.disclosure.keys import measure_keys
from onestep.evaluation.disclosure.nearness import measure_nearness
from onestep.evaluation.disclosure.roles import Roles
from onestep.evaluation.disclosure.whole_table import measure_whole_table
from onestep.evaluation.findings import Finding, Measure
from onestep.evaluation.samples import Samples
from onestep.evaluation.wording import listed
from onestep.progress import Progress

_MOST_AT_RISK = 1_000
_REASONS = {
    "copies": "exact copy",
    "partial-copies": "copy but for one column",
    "near-copies": "near copy",
}


@dataclass(frozen=True)
class RowAtRisk:
    """An original row and the release row that gives it away, both counted from 1."""

    original_row: int
    release_row: int
    reason: str


def measure_exposure(
    samples: Samples, roles: Roles, progress: Progress
) -> tuple[list[Measure], dict[str, np.ndarray]]:
    """The measures and, for each check of copying, the (original, release) records it matched."""
    if not samples.varying:
        return [Measure("copies", (), "No column varies, so no row can be told from another.")], {}
    exact, copied = copies.measure_copies(samples)
    partial, almost = copies.measure_partial_copies(samples, lambda s, step: progress(s / 4, step))
    measures = [exact, *partial]
    progress(0.25, "near copies")
    rounded = snapped(samples)
    bare = without_serials(rounded)
    measures += measure_whole_table(bare)
    nearness, near = measure_nearness(bare)
    progress(0.5, "attacks")
    measures += [*nearness, attacks.measure_singling_out(samples)]
    for measure in _with_roles(rounded, roles):
        progress(0.75, "attacks")
        measures.append(measure)
    return measures, {"copies": copied, "partial-copies": almost, "near-copies": near}


def _with_roles(samples: Samples, roles: Roles) -> Iterator[Measure]:
    known = [samples.names.index(name) for name in roles.known if name in samples.names]
    if not known:
        reason = f"The release lacks {listed(roles.known)}, which the attacker was to know."
        reason = reason if roles.known else "No column is left for an attacker to know."
        yield from (Measure(c, (), reason) for c in ("repU", "DiSCO", "linkability", "inference"))
        return
    secret = samples.names.index(roles.secret) if roles.secret in samples.names else None
    yield from measure_keys(samples, known, secret)
    yield attacks.measure_linkability(samples, known)
    if secret is None:
        reason = f"The release lacks the secret, {roles.secret}."
        reason = reason if roles.secret else "No column is left to be the secret."
        yield from (Measure(check, (), reason) for check in ("DiSCO", "inference"))
    else:
        yield attacks.measure_inference(samples, known, secret)


def rows_at_risk(
    samples: Samples, matches: dict[str, np.ndarray], findings: list[Finding]
) -> list[RowAtRisk]:
    """Every exact copy, and the looser matches of the checks that found more than chance."""
    listed_checks = {"copies"} | {f.check for f in findings if f.status in ("warn", "fail")}
    rows: dict[int, RowAtRisk] = {}
    for check, pairs in matches.items():
        for original, release in pairs[:_MOST_AT_RISK] if check in listed_checks else ():
            numbers = samples.original_order[original] + 1, samples.release_order[release] + 1
            rows.setdefault(original, RowAtRisk(int(numbers[0]), int(numbers[1]), _REASONS[check]))
    return list(rows.values())[:_MOST_AT_RISK]
