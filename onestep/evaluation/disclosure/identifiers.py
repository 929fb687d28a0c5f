"""Identifiers and free text, which the other checks set aside."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from onestep.evaluation.chance import at_least_p, normal_p
from onestep.evaluation.findings import Evidence, Measure, status_of
from onestep.evaluation.samples import UNCOMPARED_KINDS, Samples, group
from onestep.evaluation.wording import percent
from onestep.tables import Table

_MOST_LINKS = 5_000


def measure_identifiers(original: Table, release: Table, samples: Samples) -> Iterator[Measure]:
    """One measure for each such column that both tables have."""
    for field in original.schema:
        if field.kind in UNCOMPARED_KINDS and field.name in release.schema:
            before = original.data[field.name].iloc[samples.original_order]
            after = release.data[field.name].iloc[samples.release_order]
            yield _reuse(field.name, before, after, samples)


def _reuse(name: str, original: pd.Series, release: pd.Series, samples: Samples) -> Measure:
    n, m = samples.sizes
    codes = pd.concat([original, release]).factorize()[0]
    (own, other), (counts, _) = group(codes[:n], codes[n:])
    reused = np.flatnonzero((counts[other] == 1) & (codes[n:] >= 0))
    twins, value = int((counts == 2).sum()), len(reused) / m
    density = _density(original.dropna())
    reference = max(2 * twins / n, density)
    # A few values may be shared by chance even where none is repeated yet.
    repeats = 2 * (twins + np.sqrt(twins + 0.25)) / n
    evidence = [Evidence(at_least_p(len(reused), m, min(density + repeats, 1)), value - reference)]
    statement = (
        f"In {percent(value)} of the release, {name} has a value that belongs to one original "
        f"row; by chance, up to {percent(reference)} would."
    )
    owner = np.zeros(len(counts), int)
    owner[own] = np.arange(n)
    links = reused[np.argsort(samples.release_order[reused])][:_MOST_LINKS]
    p = _same_people_p(samples.original[:, owner[other[links]]], samples.release[:, links])
    # Where one person has several rows, real samples share people too.
    evidence.append(Evidence(p, value - 2 * repeats))
    if status_of("identifiers", evidence[1], 2) != "pass":
        statement += (
            " Rows with the same value resemble each other, so it leads to the same people."
        )
    return Measure("identifiers", (name,), statement, value, reference, evidence)


def _density(values: pd.Series) -> float:
    """For serial numbers, such as P0001 to P0500, the share of their span that is taken."""
    parts = values.iloc[:_MOST_LINKS].str.extract(r"^(\D*)(\d{1,18})(\D*)$")
    if parts.empty or parts[1].isna().any() or parts[[0, 2]].nunique().max() > 1:
        return 0.0
    numbers = parts[1].astype(np.int64)
    return min(len(values) / (numbers.max() - numbers.min() + 1), 1.0)


def _same_people_p(original: np.ndarray, release: np.ndarray) -> float:
    """The chance that unrelated records agree this often, in the column where they agree most.

    The control is the next row of the release, which agrees as well if both files are sorted.
    """
    chances = [1.0]
    for before, after in zip(original, release, strict=True):
        lead = (before == after).astype(int) - (before == np.roll(after, 1))
        chances.append(len(original) * normal_p(lead.sum(), (lead**2).sum()))
    return min(chances)
