"""Whether a classifier can tell the release from the original."""

from typing import Any

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from onestep.evaluation.checks import FEWEST_ROWS
from onestep.evaluation.findings import Evidence, Measure, status_of
from onestep.evaluation.samples import Column, Samples
from onestep.evaluation.utility.cells import to_cells
from onestep.evaluation.wording import listed

CLASSIFIER_ROWS = 8_000
_ROWS_FOR_CLUES = 300


def measure_classifier(samples: Samples) -> Measure:
    """The area under the ROC curve on rows that the classifier has not seen."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    rows = min(*samples.sizes, CLASSIFIER_ROWS)
    if rows < FEWEST_ROWS:
        return Measure("classifier", (), "There are too few rows to train a classifier on.")
    tables = samples.original[:, :rows], samples.release[:, :rows]
    features = np.stack([*map(_feature, samples.columns, *tables)], axis=-1)
    train, test = features[:, : rows // 2], features[:, rows // 2 :]
    model = HistGradientBoostingClassifier(
        max_iter=30,
        learning_rate=0.25,
        max_leaf_nodes=16,
        min_samples_leaf=min(20, rows // 10),
        categorical_features=[not column.ordered for column in samples.columns],
        early_stopping=False,
        random_state=0,
    )
    # On tables this small, threads cost more than they save.
    with threadpool_limits(1):
        model.fit(np.concatenate(train), np.repeat([0, 1], rows // 2))
        area, p = _area(_scores(model, test))
        evidence = Evidence(p, area)
        told = status_of("classifier", evidence, 1) != "pass"
        clues = _clues(model, test[:, :_ROWS_FOR_CLUES], samples.names) if told else ()
    statement = (
        f"Shown one original row and one release row, a classifier picks the release row "
        f"{area * 100:.0f} times in 100; with a second real sample, 50."
    )
    statement += f" It goes mostly by {listed(clues)}." if clues else ""
    return Measure("classifier", clues, statement, area, 0.5, [evidence])


def _feature(column: Column, original: np.ndarray, release: np.ndarray) -> np.ndarray:
    """Ranks or cell numbers, which suit trees whatever the units and the number of levels."""
    if column.ordered:
        return np.unique([original, release], return_inverse=True)[1].reshape(2, -1)
    cells = to_cells(column, original, release, bins=0, most_values=0)
    return np.stack([cells.original, cells.release])


def _scores(model: Any, tables: np.ndarray) -> np.ndarray:
    """The classifier's score for each record, with the leading axes kept."""
    return model.decision_function(tables.reshape(-1, tables.shape[-1])).reshape(tables.shape[:-1])


def _area(scores: np.ndarray) -> tuple[float, float]:
    if np.ptp(scores) == 0:
        return 0.5, 1.0
    test = scipy.stats.mannwhitneyu(*scores[::-1], alternative="greater", method="asymptotic")
    return test.statistic / scores.shape[1] ** 2, test.pvalue


def _clues(model: Any, tables: np.ndarray, names: list[str]) -> tuple[str, ...]:
    """The columns whose scrambling hurts the classifier most."""
    rng, versions = np.random.default_rng(0), np.stack([tables] * (len(names) + 1)).astype(float)
    for j in range(len(names)):
        versions[j, ..., j] = rng.permutation(tables[..., j].ravel()).reshape(2, -1)
    *scrambled, intact = (_area(scores)[0] for scores in _scores(model, versions))
    losses = intact - np.array(scrambled)
    return tuple(
        names[j] for j in np.argsort(-losses, kind="stable")[:3] if losses[j] > losses.max() / 4
    )
