"""Exact copies, counted over all rows by hashing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from onestep.evaluation.chance import at_least_p, excess_p
from onestep.evaluation.checks import FEWEST_TO_NAME
from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import Samples, cell_keys, group, row_keys
from onestep.evaluation.wording import about, counted, percent
from onestep.progress import Progress

# Chance matches crowd among common rows, and leaks do not: the rarer rows show a leak sooner.
_RAREST_SHARES = (1, 2 / 3, 1 / 3)
_MOST_DISTINCT = 500


def measure_copies(samples: Samples) -> tuple[Measure, np.ndarray]:
    """The copies of unique rows. Also gives (original, release) records of each, rarest first."""
    n, m = samples.sizes
    tables = [samples.original, samples.release]
    tables += [] if samples.holdout is None else [samples.holdout]
    rows, counts = group(*map(row_keys, tables))
    original, release = counts[:2]
    surprise, coincidence = _surprise(tables)
    rarity = np.zeros(len(original))
    rarity[np.concatenate(rows)] = surprise
    tiers = [rarity >= np.quantile(surprise, 1 - share) for share in _RAREST_SHARES]
    evidence = [_evidence([count[tier] for count in counts], m / n) for tier in tiers]
    copies, unique = int(release[original == 1].sum()), original == 1
    never_repeats = original.max() == release.max() == 1 and coincidence * n * m < 0.01
    if never_repeats and copies >= min(3, 0.02 * m):
        evidence[0] = replace(evidence[0], p=0.0, may_fail=evidence[0].p < 1e-4)
    # A real row matches a unique one as often as an original row has exactly one twin.
    matches = 2 * (original == 2).sum() + sum(held[unique].sum() for held in counts[2:])
    reference = matches / (n + sum(held.sum() for held in counts[2:]))
    statement = (
        f"{percent(copies / m)} of the release ({counted(copies, 'row')}) equals a row that is "
        f"unique in the original; a second real sample would match {about(reference)}."
    )
    if not unique.any():
        statement = "No row is unique in the original, so no copy can point to one person."
    copy_of = np.zeros(len(original), int)
    copy_of[rows[1]] = np.arange(m)
    copied = np.flatnonzero((unique & (release > 0))[rows[0]])
    copied = copied[np.argsort(-surprise[copied], kind="stable")]
    measure = Measure("copies", (), statement, copies / m, reference, evidence)
    return measure, np.column_stack([copied, copy_of[rows[0][copied]]])


def measure_partial_copies(samples: Samples, progress: Progress) -> Iterator[Measure]:
    """Copies once a column is set aside: a disguised identifier, or the only one synthesized."""
    n, m = samples.sizes
    tables = (samples.original, samples.release)
    whole = [row_keys(table) for table in tables]
    found = []
    for j in samples.varying:
        progress(j / len(samples.columns), "copies")
        own = [cell_keys(table[j], j) for table in tables]
        # Keeping the counts of one or two columns reproduces their rows without copying anyone.
        if len(samples.varying) < (2 if len(np.unique(own[0])) == n else 4):
            continue
        counts = group(whole[0] - own[0], whole[1] - own[1])[1]
        if (counts[0] == 1).sum() >= n / 2:
            found.append(
                (
                    _evidence(counts, m / n),
                    j,
                    counts[1][counts[0] == 1].sum() / m,
                    2 * (counts[0] == 2).sum() / n,
                )
            )
    if not found:
        return
    evidence, j, value, reference = max(found, key=lambda each: each[0].size)
    statement = (
        f"Apart from {samples.names[j]}, {percent(value)} of the release equals a row that is "
        f"unique in the original; a second real sample would match {about(reference)}."
    )
    evidence = replace(evidence, p=min(1.0, evidence.p * len(found)))
    yield Measure("partial-copies", (samples.names[j],), statement, value, reference, [evidence])


def measure_whole_table(samples: Samples) -> Iterator[Measure]:
    """The original in another order, which shows even where no row is unique."""
    (rows, _), (original, release) = group(row_keys(samples.original), row_keys(samples.release))
    if not samples.varying or not np.array_equal(original, release):
        return
    distinct = samples.original[:, np.unique(rows, return_index=True)[1]]
    telling = original.min() < FEWEST_TO_NAME or not _follows_from_pairs(distinct)
    statement = "Apart from row order, identifiers and rounding, the release is the original."
    yield Measure("whole-table", (), statement, 1.0, 0.0, [Evidence(0.0, 1.0, may_fail=telling)])


def _follows_from_pairs(distinct: np.ndarray) -> bool:
    """Whether the two-way tables fix the count of each of these records."""
    if distinct.shape[1] > _MOST_DISTINCT:
        return len(distinct) <= 2
    # The squared number of shared values is the Gram matrix of all two-way indicators.
    shared = np.sum([keys[:, None] == keys for keys in map(cell_keys, distinct)], axis=0)
    return bool(np.linalg.matrix_rank(shared**2, hermitian=True) == len(shared))


def _surprise(tables: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """How rare each record is, and the chance that two are equal, if columns were unrelated."""
    surprise = np.zeros(sum(table.shape[1] for table in tables))
    coincidence = 1.0
    for columns in zip(*tables, strict=True):
        (codes,), (counts,) = group(np.concatenate(columns))
        shares = counts / len(codes)
        surprise -= np.log(shares)[codes]
        coincidence *= (counts * (counts - 1.0)).sum() / len(codes) ** 2
    return surprise, coincidence


def _evidence(counts: list[np.ndarray], ratio: float) -> Evidence:
    """Whether more unique rows reappear than chance allows. ``ratio`` is release over original.

    Between real samples, each of a group of equal rows falls into either table at random. That
    gives the chance that exactly one is an original, and needs neither a hold-out nor a
    correction for size.
    """
    original, release = counts[:2]
    unique, total = original == 1, original + release
    if not unique.any():
        return Evidence(1.0, 0.0)
    small = (total >= 2) & (total <= 1 + 2 * np.ceil(ratio))
    sizes, groups = np.unique(total[small], return_counts=True)
    chance = groups @ scipy.stats.binom.pmf(1, sizes, 1 / (1 + ratio)) / max(small.sum(), 1)
    p = at_least_p((unique & small).sum(), small.sum(), chance)
    people, hit = unique.sum(), (unique & (release > 0)).sum()
    twins = 2 * (original == 2).sum()
    expected = people * -np.expm1(-ratio * twins / people)
    if len(counts) > 2 and (absent := np.where(original == 0, counts[2], 0)).any():
        # A hold-out row with no twin in the original is the exact control for a unique row.
        control, tries = absent[release > 0].sum(), absent.sum()
        p = min(1.0, 2 * min(p, excess_p(hit, people, control, tries)))
        expected = (people * control + people * expected) / (tries + people)
    possible = min(people, ratio * (people + twins))
    size = (hit - expected) / max(possible - expected, 1)
    return Evidence(p, size, may_fail=size >= 0.5 or hit >= 4 * expected)
