"""Made-up populations of several shapes, and releases whose verdict is known."""

import numpy as np
import pandas as pd


def survey(rows, rng):
    """Mixed columns, with an identifier, dates, missing values, zeros and a rule."""
    age = rng.integers(18, 80, rows)
    schooling = np.clip(np.round(rng.normal(14 - age / 30, 2.5)), 6, 20)
    sex = rng.choice(["female", "male"], rows)
    wage = np.exp(rng.normal(1 + age / 60 + schooling / 12 + 0.2 * (sex == "male"), 0.4))
    joined = np.datetime64("2015-01-01") + rng.integers(0, 2500, rows)
    return pd.DataFrame(
        {
            "person_id": [f"P{k:07d}" for k in rng.choice(10**7, rows, replace=False)],
            "age": age,
            "sex": sex,
            "region": rng.choice(["north", "south", "east", "west"], rows, p=[0.4, 0.3, 0.2, 0.1]),
            "schooling": schooling,
            "wage": np.where(rng.random(rows) < 0.1, np.nan, wage.round(2)),
            "savings": np.where(rng.random(rows) < 0.6, 0, rng.lognormal(8, 1, rows).round()),
            "joined": joined.astype(str),
            "renewed": (joined + rng.integers(0, 900, rows)).astype(str),
        }
    )


def continuous(rows, rng, columns=5, correlation=0.5):
    common = np.sqrt(correlation) * rng.standard_normal((rows, 1))
    values = common + np.sqrt(1 - correlation) * rng.standard_normal((rows, columns))
    return pd.DataFrame(values.round(4), columns=[f"x{j}" for j in range(columns)])


def categorical(rows, rng, columns=4):
    """Three levels a column, so that few columns give many repeated rows."""
    levels = np.digitize(continuous(rows, rng, columns), [-0.3, 0.8])
    labels = np.array(["low", "middle", "high"])[levels]
    return pd.DataFrame(labels, columns=[f"c{j}" for j in range(columns)])


def renumbered(table, rng):
    """Shuffled, with new identifiers."""
    table = table.iloc[rng.permutation(len(table))].reset_index(drop=True)
    if "person_id" in table:
        table["person_id"] = [f"S{k:07d}" for k in range(len(table))]
    return table


def with_noise(table, rng, share=0.02):
    table = renumbered(table, rng)
    for name in table.select_dtypes("number"):
        table[name] = table[name] + rng.normal(0, share * table[name].std(), len(table))
    return table


def with_leak(original, honest, rng, share=0.05):
    leaked = original.sample(round(share * len(honest)), random_state=rng)
    return renumbered(pd.concat([leaked, honest.iloc[len(leaked) :]]), rng)


def columns_shuffled(table, rng):
    return renumbered(table.apply(lambda column: rng.permutation(column.to_numpy())), rng)


def finding(result, check, *columns):
    """The worst finding of a check, among those about these columns."""
    return next(f for f in result.findings if f.check == check and set(columns) <= set(f.columns))
