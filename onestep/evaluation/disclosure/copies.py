"""Exact copies, counted over all rows by hashing."""

from dataclasses import replace

import numpy as np
import scipy

from onestep.evaluation.chance import at_least_p, excess_p
from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import Samples, cell_keys, group, row_keys
from onestep.evaluation.wording import about, counted, percent
from onestep.progress import Progress

# Chance matches crowd among common rows, and leaks do not: the rarer rows show a leak sooner.
_RAREST_SHARES = (1, 2 / 3, 1 / 3)
_ENOUGH_PAIRS = 5


def measure_copies(samples: Samples) -> tuple[Measure, np.ndarray]:
    """The copies of unique rows. Also gives (original, release) records of each, rarest first."""
    n, m = samples.sizes
    tables = [samples.original, samples.release]
    tables += [] if samples.holdout is None else [samples.holdout]
    rows, counts = group(*map(row_keys, tables))
    original, release = counts[:2]
    surprise = _surprise(tables)
    rarity = np.zeros(len(original))
    rarity[np.concatenate(rows)] = surprise
    tiers = [rarity >= np.quantile(surprise, 1 - share) for share in _RAREST_SHARES]
    evidence = [_evidence([count[tier] for count in counts], m / n) for tier in tiers]
    copies, unique = int(release[original == 1].sum()), original == 1
    if unique.sum() >= 0.9 * n:
        evidence.append(_evidence_if_detailed(samples, original, release))
    # A real row matches a unique one as often as an original row has exactly one twin.
    matches = 2 * (original == 2).sum() + sum(held[unique].sum() for held in counts[2:])
    reference = matches / (n + sum(held.sum() for held in counts[2:]))
    statement = (
        f"{percent(copies / m)} of the release ({counted(copies, 'row')}) equals a row that is "
        f"unique in the original; a second real sample would match {about(reference)}."
    )
    if not unique.any():
        statement = "No row is unique in the original, so no copy can point to one person."
    measure = Measure("copies", (), statement, copies / m, reference, evidence)
    return measure, _matches(rows, counts, surprise)


def measure_partial_copies(
    samples: Samples, progress: Progress
) -> tuple[list[Measure], np.ndarray]:
    """Copies once a column is set aside: a disguised identifier, or the only one synthesized.

    Gives the measure for the worst column, if any can be set aside, and the records behind it.
    """
    n, m = samples.sizes
    tables = [samples.original, samples.release]
    whole = [row_keys(table) for table in tables]

    def without(j: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
        return group(
            *(keys - cell_keys(table[j], j) for keys, table in zip(whole, tables, strict=True))
        )

    found = {}
    for j in samples.varying:
        progress(j / len(samples.columns), "copies")
        # Keeping the counts of one or two columns reproduces their rows without copying anyone.
        if len(samples.varying) >= (3 if len(np.unique(tables[0][j])) == n else 4):
            counts = without(j)[1]
            if (counts[0] == 1).sum() >= n / 2:
                found[j] = _evidence(counts, m / n)
    if not found:
        return [], np.empty((0, 2), int)
    j = max(found, key=lambda j: found[j].size)
    rows, counts = without(j)
    value, reference = counts[1][counts[0] == 1].sum() / m, 2 * (counts[0] == 2).sum() / n
    statement = (
        f"Apart from {samples.names[j]}, {percent(value)} of the release equals a row that is "
        f"unique in the original; a second real sample would match {about(reference)}."
    )
    evidence = [replace(found[j], p=min(1.0, found[j].p * len(found)))]
    measure = Measure("partial-copies", (), statement, value, reference, evidence)
    return [measure], _matches(rows, counts, _surprise(tables[:1]))


def _matches(rows: list[np.ndarray], counts: list[np.ndarray], surprise: np.ndarray) -> np.ndarray:
    """Each unique original record that the release has, with one of its copies, rarest first."""
    copy_of = np.zeros(len(counts[0]), int)
    copy_of[rows[1]] = np.arange(len(rows[1]))
    copied = np.flatnonzero(((counts[0] == 1) & (counts[1] > 0))[rows[0]])
    copied = copied[np.argsort(-surprise[copied], kind="stable")]
    return np.column_stack([copied, copy_of[rows[0][copied]]])


def _surprise(tables: list[np.ndarray]) -> np.ndarray:
    """How rare each record's values are in all the tables together."""
    surprise = np.zeros(sum(table.shape[1] for table in tables))
    for columns in zip(*tables, strict=True):
        (codes,), (counts,) = group(np.concatenate(columns))
        surprise -= np.log(counts)[codes]
    return surprise


def _coincidence(table: np.ndarray) -> float:
    """The chance that two records are equal, in a table where none are.

    Agreement is counted on more and more columns, the coarsest first, for as long as enough pairs
    agree. The remaining columns are taken to be unrelated to those.
    """

    def agreeing(keys: np.ndarray) -> float:
        counts = group(keys)[1][0]
        return float((counts * (counts - 1.0)).sum() / (len(keys) * (len(keys) - 1.0)))

    n = table.shape[1]
    alone = [agreeing(cell_keys(values)) for values in table]
    chance, keys = 1.0, np.zeros(n, np.uint64)
    for j in np.argsort(alone, kind="stable")[::-1]:
        keys += cell_keys(table[j], j)
        together = agreeing(keys)
        chance = (
            together if together * n * n / 2 >= _ENOUGH_PAIRS else max(together, chance * alone[j])
        )
    return chance


def _evidence_if_detailed(samples: Samples, original: np.ndarray, release: np.ndarray) -> Evidence:
    """Among rows that seldom repeat, a few copies are telling, and so are many of a few people."""
    n, m = samples.sizes
    copied, twins = release[original == 1], (original == 2).sum()
    # Both bounds on the chance of a match are generous, since they rest on small counts.
    chance = 3 * (twins + 2 * np.sqrt(twins) + 2) / n
    if original.max() == 1 and release[original == 0].max(initial=0) <= 1 and copied.any():
        # A row entered twice is no coincidence, so a match or two is allowed for in any case.
        chance = min(chance, 5 * n * _coincidence(samples.original) + min(0.25 / m, 0.001))
    p = at_least_p(int(np.count_nonzero(copied)), int(np.count_nonzero(release)), min(chance, 1))
    share, expected = copied.sum() / m, 2 * twins / n
    return Evidence(p, share - expected, may_fail=share >= 4 * expected)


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
