"""The whole private summary: which measurements are made, in what order, and at what shares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from onestep.analyses import Design
from onestep.progress import Progress, silent
from onestep.synthesis.cells import subdivide
from onestep.synthesis.margin import Margin
from onestep.synthesis.private.codebook import measured
from onestep.synthesis.private.curator import Curator
from onestep.synthesis.private.features import Features, features_of
from onestep.synthesis.private.marginals import Measured, measure_marginals
from onestep.synthesis.private.moments import Moments, affordable, measure_moments
from onestep.synthesis.private.pairs import Grouping, Pair, grouping, measure_pairs, worth_screening
from onestep.synthesis.private.regression import Estimate, estimate
from onestep.synthesis.private.rows import Rows
from onestep.synthesis.summary import Column, Cross, Kept, Summary
from onestep.tables import Field, Schema

_STAND_IN_ROWS = 4000
K = {"kept": 0.5, "marg": 0.3, "margk": 0.2, "pairs": 0.25, "tau": 0.05, "tt": 1.0}


def measure(
    curator: Curator, schema: Schema, designs: Sequence[Design], progress: Progress = silent
) -> tuple[Summary, list[Estimate]]:
    """Spend the curator's whole budget. The rows are reached through the curator alone."""
    fields = measured(schema)
    kept = K["kept"] if designs else 0.0
    one_way = (K["margk"] if designs else K["marg"]) if len(fields) > 1 else 1.0
    two_way = 1 - kept - one_way
    tables = K["pairs"] * two_way * worth_screening(curator, len(fields), K["pairs"] * two_way)

    progress(0.0, "measuring each column")
    margins = measure_marginals(curator, fields, one_way)
    features = {f.name: features_of(margins[f.name], f.is_categorical) for f in fields}
    moments, counted, groupings = None, {}, {}
    if two_way:
        progress(0.3, "measuring pairs of columns")
        features = affordable(curator, features, two_way - tables)
        moments, margins = measure_moments(curator, margins, features, two_way - tables)
    if moments and tables:
        groupings = {
            f.name: grouping(curator, margins[f.name].margin, f.is_categorical, tables)
            for f in fields
        }
        counted = measure_pairs(curator, groupings, moments, tables)

    estimates = []
    for design in designs:
        progress(0.7, f"measuring {design.formula}")
        stand_in = _stand_in(margins, [schema[name] for name in design.formula.columns])
        estimates.append(estimate(curator, design, stand_in, kept / len(designs)))

    tabled = {name for pair in counted for name in pair}
    columns = {
        f.name: _column(
            f,
            margins[f.name].margin,
            features[f.name],
            groupings[f.name] if f.name in tabled else None,
        )
        for f in _draw_order(fields, designs)
    }
    released = replace(
        schema, fields=tuple(_written(f, margins) for f in schema if f.kind != "text")
    )
    summary = Summary(
        curator.n,
        released,
        tuple(columns.values()),
        _crosses(columns, moments, counted, curator.n) if moments else (),
        kept=tuple(
            Kept(each.design, each.coefficients, np.sqrt(each.sampling)) for each in estimates
        ),
    )
    return summary, estimates


def _stand_in(margins: Mapping[str, Measured], fields: Sequence[Field]) -> Rows:
    rng = np.random.default_rng(0)
    columns = {
        f.name: margins[f.name].sample(_STAND_IN_ROWS, rng, doubtful=f.is_categorical)
        for f in fields
    }
    return Rows(columns, _STAND_IN_ROWS)


def _draw_order(fields: Sequence[Field], designs: Sequence[Design]) -> list[Field]:
    responses = {design.response.column for design in designs}
    return sorted(fields, key=lambda field: field.name in responses)


def _written(field: Field, margins: Mapping[str, Measured]) -> Field:
    """The field, with the number of decimals that its noisy margin was given."""
    if field.kind != "number" or not (step := margins[field.name].margin.step):
        return field
    return replace(field, decimals=round(-np.log10(step)))


def _column(field: Field, margin: Margin, features: Features, tabled: Grouping | None) -> Column:
    pieces = np.arange(len(margin.count))
    group = tabled.group if tabled else (pieces == pieces[-1]).astype(int)
    cell = pieces if field.is_categorical else subdivide(margin, group)
    # The model's curves are 0 for a missing value.
    curves = features.table[:, :-1] - features.table[:, -1:]
    return Column(field.name, margin, group, cell, features.knots, curves, field.is_categorical)


def _crosses(
    columns: Mapping[str, Column],
    moments: Moments,
    counted: Mapping[Pair, tuple[np.ndarray, float]],
    n: int,
) -> tuple[Cross, ...]:
    crosses = []
    for a, b in combinations(columns, 2):
        sums = np.zeros((columns[a].size, columns[b].size))
        variance = np.full(sums.shape, np.inf)
        products, noise = moments.between(a, b)
        (shift_a, mean_a), (shift_b, mean_b) = (
            (
                moments.features[name].table[:, -1],
                moments.features[name].table @ columns[name].margin.count / n,
            )
            for name in (a, b)
        )
        rows, width = products.shape
        sums[:rows, :width] = n * (
            products - np.outer(shift_a, mean_b) - np.outer(mean_a - shift_a, shift_b)
        )
        prior = K["tau"] ** 2 + np.maximum(products**2 - noise, 0)
        variance[:rows, :width] = n * noise / prior
        for pair, turn in (((a, b), False), ((b, a), True)):
            if pair in counted:
                table, deviation = counted[pair]
                sums[rows:, width:] = table.T if turn else table
                variance[rows:, width:] = K["tt"] * deviation**2 / (sums[rows:, width:] + deviation)
        if np.isfinite(variance).any():
            crosses.append(Cross(a, b, sums, variance))
    return tuple(crosses)
