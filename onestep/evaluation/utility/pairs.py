"""Every pair of columns, and all of them together."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy

from onestep.evaluation.chance import normal_p, stabilised
from onestep.evaluation.checks import CHECKS
from onestep.evaluation.findings import Evidence, Measure, status_of
from onestep.evaluation.samples import Samples
from onestep.evaluation.utility.cells import Cells, if_independent, to_cells, two_way
from onestep.evaluation.utility.ranks import Correlations, correlate
from onestep.evaluation.wording import about, listed, percent
from onestep.progress import Progress

PAIR_ROWS = 50_000
_ROWS_FOR_FIFTHS = 200
_CHANGE = "{:z.2f} in the original and {:z.2f} in the release"


@dataclass(frozen=True, eq=False)
class Pairs:
    """The S_pMSE of every pair; NaN on the diagonal.

    ``reference`` is what a second real sample would show, and ``strength`` is each pair's
    association in both tables together, from 0 to 1.
    """

    columns: list[str]
    s_pmse: np.ndarray
    reference: float
    strength: np.ndarray


def s_pmse(original: np.ndarray, release: np.ndarray) -> float:
    """synthpop's standardised propensity mean squared error of two tables of counts."""
    total = original + release
    share, filled = release.sum() / total.sum(), total > 0
    gaps = (release - original * share / (1 - share))[filled]
    return float((gaps**2 / (share * total[filled])).sum() / max(filled.sum() - 1, 1))


def measure_pairs(samples: Samples, progress: Progress) -> tuple[Pairs | None, list[Measure]]:
    """One measure for each pair, and one for the dependence in the table as a whole."""
    names, count = samples.names, len(samples.columns)
    if count < 2:
        return None, [Measure("pair", (), "There is only one column, and so no pair to compare.")]
    original, release = samples.original[:, :PAIR_ROWS], samples.release[:, :PAIR_ROWS]
    n, m = original.shape[1], release.shape[1]
    bins = 5 if min(n, m) >= _ROWS_FOR_FIFTHS else 3
    cells = [
        to_cells(*each, bins=bins, most_values=bins)
        for each in zip(samples.columns, original, release, strict=True)
    ]
    ranks = correlate(samples.columns, original, release)
    pairs = Pairs(names, np.full((count, count), np.nan), (n + m) / n, np.zeros((count, count)))
    # Squared association of each pair in each table. Unbiased, so it may be negative.
    squared = np.zeros((2, count, count))
    agreement = np.zeros(n + m)
    measures = {}
    for done, (a, b) in enumerate(combinations(range(count), 2)):
        progress(done / (count * (count - 1) / 2), "pairs of columns")
        tables = two_way(cells[a], cells[b])
        pairs.s_pmse[a, b] = pairs.s_pmse[b, a] = s_pmse(*tables)
        pooled = np.sqrt(np.clip(_association(tables[0] + tables[1]), 0, 1))
        pairs.strength[a, b] = pairs.strength[b, a] = pooled
        squared[:, a, b] = [_association(table) for table in tables]
        agreement += _agreement(cells[a], cells[b], tables[0] + tables[1])
        measures[a, b] = _pair(pairs, a, b, _interaction(*tables), ranks, squared[:, a, b])
    overall, weakened = _dependence(names, squared, ranks, agreement, n)
    if any(status_of("dependence", each, 2) == "fail" for each in overall.evidence):
        # However weak these pairs are, their loss is what the failure consists of.
        for pair in weakened:
            evidence = [
                replace(e, size=CHECKS["pair"].fail + e.size) for e in measures[pair].evidence
            ]
            measures[pair] = replace(measures[pair], evidence=evidence)
    return pairs, [overall, *measures.values()]


def _pair(
    pairs: Pairs, a: int, b: int, interaction: Evidence, ranks: Correlations, squared: np.ndarray
) -> Measure:
    before, after, variance = ranks.original[a, b], ranks.release[a, b], ranks.variance[a, b]
    evidence = [interaction]
    if before or after:
        evidence.append(Evidence(2 * normal_p(abs(after - before), variance), abs(after - before)))
    names, value = (pairs.columns[a], pairs.columns[b]), pairs.s_pmse[a, b]
    strong, weak = np.sqrt(np.clip(squared, 0, 1))
    if len(evidence) > 1 and evidence[1].size > interaction.size / 2:
        found = f"have a rank correlation of {_CHANGE.format(before, after)}"
    elif abs(strong - weak) > interaction.size / 4:
        found = f"have an association (0 to 1) of {_CHANGE.format(strong, weak)}"
    else:
        found = f"go together in a pattern that is off by {min(interaction.size, 1):.2f} (0 to 1)"
    statement = (
        f"{listed(names)} {found}. Their S_pMSE is {value:,.1f}; a second real sample would show "
        f"about {pairs.reference:,.1f}."
    )
    return Measure("pair", names, statement, value, pairs.reference, evidence)


def _association(counts: np.ndarray) -> float:
    """Cramér's V squared, less its bias."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    rows, columns = counts.shape
    if min(rows, columns) < 2:
        return 0.0
    n, expected = counts.sum(), if_independent(counts)
    excess = ((counts - expected) ** 2 / expected).sum() / n - (rows - 1) * (columns - 1) / (n - 1)
    return float(excess / (min(rows, columns) - 1))


def _interaction(original: np.ndarray, release: np.ndarray) -> Evidence:
    """The difference between two two-way tables that their margins do not explain."""
    angle, weight = stabilised(original, release)
    rows, columns = weight.sum(axis=1), weight.sum(axis=0)
    normal = np.block([[np.diag(rows), weight], [weight.T, np.diag(columns)]])
    sums = np.concatenate([(weight * angle).sum(axis=1), (weight * angle).sum(axis=0)])
    effects, _, rank, _ = np.linalg.lstsq(normal, sums, rcond=1e-10)
    freedom = np.count_nonzero(weight) - rank
    if freedom < 1:
        return Evidence(1.0, 0.0)
    spread = (weight * (angle - effects[: len(rows), None] - effects[len(rows) :]) ** 2).sum()
    size = np.sqrt(max(spread - freedom, 0) * (1 / original.sum() + 1 / release.sum()))
    return Evidence(scipy.special.chdtrc(freedom, spread), size)


def _agreement(first: Cells, second: Cells, pooled: np.ndarray) -> np.ndarray:
    """How much likelier each record's two cells are together than apart, from -1 to 1."""
    expected = if_independent(pooled)
    score = (pooled - expected) / (pooled + expected)
    # With the margins taken out, a shift in one column does not read as lost dependence.
    score -= np.average(score, axis=0, weights=expected)
    score -= np.average(score, axis=1, weights=expected)[:, None]
    cells = (
        first.original * second.size + second.original,
        first.release * second.size + second.release,
    )
    return score.ravel().take(np.concatenate(cells))


def _dependence(
    names: list[str], squared: np.ndarray, ranks: Correlations, agreement: np.ndarray, n: int
) -> tuple[Measure, list[tuple[int, int]]]:
    """The share of all association that is kept, and the pairs that lost most of theirs."""
    m = len(agreement) - n
    trends = np.triu([ranks.original**2 - 1 / n, ranks.release**2 - 1 / m], 1)
    before, after = squared + np.where(ranks.original != 0, trends, 0)
    kept = np.sqrt(max(after.sum(), 0) / before.sum()) if before.sum() > 0 else 1.0
    # The scores come from both tables together, so between real samples their ranks agree.
    evidence = [
        Evidence(normal_p(s[:n].mean() - s[n:].mean(), s.var(ddof=1) * (1 / n + 1 / m)), 1 - kept)
        for s in map(scipy.stats.rankdata, (agreement, ranks.agreement))
    ]
    lost = np.argwhere((before > 0) & (after < before / 4))
    weakened = sorted(((a, b) for a, b in lost), key=lambda pair: after[pair] - before[pair])
    if status_of("dependence", min(evidence, key=lambda each: each.p), 2) == "pass":
        statement = f"The release keeps {about(min(kept, 1))} of the association between columns"
        noise = ", as a second real sample might." if kept < 0.75 else "."
        return Measure("dependence", (), statement + noise, kept, 1.0, evidence), []
    statement = f"The release keeps only {percent(kept)} of the association between columns."
    if named := [f"{names[a]} with {names[b]}" for a, b in weakened[:4]]:
        statement += f" Most is lost for {listed(named)}."
    columns = tuple(dict.fromkeys(names[j] for pair in weakened[:4] for j in pair))
    return Measure("dependence", columns, statement, kept, 1.0, evidence), weakened
