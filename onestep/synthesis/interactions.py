"""Three-way statistics: those that a kept analysis names, and the clearest of the others.

A regression on complete cases needs them, because it rests on the other columns' moments among
the rows where one column is present.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np

from onestep.analyses import Formula, Values
from onestep.synthesis.crosses import RIDGE, feature_chunks, main_features
from onestep.synthesis.summary import Column, Interaction

Factors = tuple[tuple[str, int], ...]

_SEARCH_ROWS = 16_000
_MOST_FACTORS = 28
_MOST_FOUND = 20
_MOST_NAMED = 120
_ROWS_A_STATISTIC = 25
# The squared z-score that a product needs, and how much less if it bears on being present.
_CLEAR, _FOR_PRESENCE = 14.0, 8.0


def measure_interactions(
    columns: Sequence[Column],
    values: Values,
    formulas: Sequence[Formula],
    sources: Mapping[str, str],
    min_count: int,
) -> list[Interaction]:
    """``sources`` gives, for a determined column, the one that stands for it in the model."""
    rows = len(values[columns[0].name])
    some = slice(None, None, -(-rows // _SEARCH_ROWS))
    features = {column.name: column.features(values[column.name][some]) for column in columns}
    chosen = dict.fromkeys(each for f in formulas for each in _named(f, columns, sources))
    for position, column in enumerate(columns):
        found = _search(column, columns[:position], features, min_count)
        chosen |= dict.fromkeys((column.name, factors) for factors in found)
    by_name = {column.name: column for column in columns}
    sums = {key: np.zeros(by_name[key[0]].size) for key in chosen}
    support = {key: np.zeros(by_name[key[0]].size) for key in chosen}
    for chunk in feature_chunks(columns, values) if chosen else ():
        features = dict(zip(by_name, chunk, strict=True))
        for name, factors in chosen:
            term = np.prod([features[other][feature] for other, feature in factors], axis=0)
            sums[name, factors] += features[name] @ term
            support[name, factors] += np.abs(features[name]) @ (term != 0)
    interactions = []
    for (name, factors), total in sums.items():
        column = by_name[name]
        measured = np.isin(np.arange(column.size), column.leading)
        # One small count could be worked out from the others, so all of them go.
        counts = support[name, factors][len(column.curves) :]
        if (counts[measured[len(column.curves) :]] < min_count).any():
            measured[len(column.curves) :] = False
        if measured.any() and counts.sum() >= min_count:
            variance = np.where(measured, RIDGE, np.inf)
            interactions.append(Interaction(name, factors, total * measured, variance))
    return interactions


def _named(
    formula: Formula, columns: Sequence[Column], sources: Mapping[str, str]
) -> list[tuple[str, Factors]]:
    """Each interaction term with the response, as a statistic of whichever is drawn last."""
    found: list[tuple[str, Factors]] = []
    for term in formula.terms:
        names = {sources.get(v.column, v.column) for v in (*term, formula.response)}
        *parents, child = (column for column in columns if column.name in names)
        options = [[(parent.name, int(k)) for k in parent.leading] for parent in parents]
        if len(parents) > 1 and len(found) + np.prod([len(o) for o in options]) <= _MOST_NAMED:
            found += [(child.name, factors) for factors in product(*options)]
    return found


def _search(
    column: Column, earlier: Sequence[Column], features: Mapping[str, np.ndarray], min_count: int
) -> list[Factors]:
    """The products of two earlier features that best explain what those leave unexplained."""
    own = main_features(column)
    targets = features[column.name][own]
    rows = targets.shape[1]
    common = targets.var(axis=1) > 0.02
    own, targets = own[common], targets[common]
    factors = [(parent.name, int(k)) for parent in earlier for k in main_features(parent)]
    most = min(_MOST_FOUND, rows // (_ROWS_A_STATISTIC * max(len(column.leading), 4)))
    if len(earlier) < 2 or not len(own) or not most:
        return []
    parents = np.array([features[name][feature] for name, feature in factors])
    parents -= parents.mean(axis=1, keepdims=True)
    targets = targets - targets.mean(axis=1, keepdims=True)
    spread = parents.std(axis=1)
    strength = np.sum((parents @ targets.T) ** 2, axis=1) / (spread + 0.5) ** 2 * (spread > 0.15)
    strongest = np.sort(np.argsort(-strength)[: min(_MOST_FACTORS, np.count_nonzero(strength))])
    factors, parents = [factors[k] for k in strongest], parents[strongest]
    # Bends in one column must not be taken for interactions with another.
    bends = [features[c.name][1 : len(c.curves)] for c in earlier if c.name in dict(factors)]
    known = np.vstack([parents, *bends, np.ones((1, rows), np.float32)])
    gram = (known @ known.T).astype(float) + np.eye(len(known))
    residuals = targets - np.linalg.solve(gram, known @ targets.T).T.astype(np.float32) @ known
    scores, squares = np.zeros((len(factors), len(factors))), parents**2
    for feature, residual in zip(own, residuals, strict=True):
        clarity = ((parents * residual) @ parents.T) ** 2
        clarity /= (squares * residual**2) @ squares.T + min_count * residual.var() + 1e-6
        presence = feature >= len(column.curves) > 0 and not column.nominal
        scores = np.maximum(scores, clarity * (_FOR_PRESENCE if presence else 1))
    pairs = [
        (i, k)
        for i, k in combinations(range(len(factors)), 2)
        if factors[i][0] != factors[k][0] and scores[i, k] > _CLEAR
    ]
    pairs.sort(key=lambda pair: -scores[pair])
    return [(factors[i], factors[k]) for i, k in pairs[:most]]
