"""Every check that an audit makes, with the rule that turns its figure into a status."""

from dataclasses import dataclass
from math import inf
from typing import Literal

Area = Literal["utility", "disclosure"]

# Each family of checks may raise a false alarm this often. Ten families have the first allowance
# and one the second, so two real samples pass both verdicts about 92 times in 100 at worst.
WARN_CHANCE = 0.005
COPIES_WARN_CHANCE = 0.025
FAIL_CHANCE = 0.00025
FEWEST_ROWS = 20
"""With fewer rows than this in either table, finding nothing is no evidence."""
FEWEST_TO_NAME = 5
"""A value or level that fewer original rows hold is never printed."""

YARDSTICK = (
    "Every figure is set beside what a second real sample of the release's size would show. "
    "A difference is detectable if real samples would show it less than once in "
    f"{1 / WARN_CHANCE:.0f} audits (once in {1 / COPIES_WARN_CHANCE:.0f} for exact copies), after "
    "allowing for the number of comparisons in its family (Bonferroni). "
    "A check warns if the difference is detectable and large enough to matter. It "
    f"fails if the difference is larger still and would arise less than once in "
    f"{1 / FAIL_CHANCE:,.0f}. A verdict is the worst status among its checks. A check that could "
    "not be made counts as not checked, never as a pass."
)
CAUTION = (
    "Passing is evidence, not a guarantee: the audit tries known attacks, and others exist. "
    "Differential privacy cannot be verified from a file; it depends on how the file was made."
)


@dataclass(frozen=True)
class Check:
    """One kind of check.

    Attributes
    ----------
    family
        Checks of one family share one allowance for false alarms.
    method
        What is measured and how it is sized, with places for ``warn`` and ``fail``.
    warn, fail
        The sizes from which a detectable difference matters.
    """

    area: Area
    family: str
    title: str
    method: str
    advice: str = ""
    warn: float = 0.0
    fail: float = inf

    @property
    def chance(self) -> float:
        """How often its family may warn of a real sample. A missed copy costs the most."""
        return COPIES_WARN_CHANCE if self.family == "copies" else WARN_CHANCE

    @property
    def rule(self) -> str:
        """The method, with its thresholds filled in."""
        return self.method.format(warn=self.warn, fail=self.fail)


_REDO_COLUMN = "Have the column synthesized again, or tell users not to rely on it."
_REDO_PAIR = "Have the release made again to keep the relationship, or tell users not to study it."
_WITHHOLD = "Review the rows at risk, and have the release made again without copying people."
_COARSEN = "Coarsen or remove the columns involved, or use differential privacy."
_BEYOND = " Warns from {warn:.0%} of rows beyond the yardstick, fails from {fail:.0%}."
_RISK = (
    " The risk is (success - control) / (1 - control). Warns from {warn:.0%}, fails from "
    "{fail:.0%}."
)
_KEYS = (
    " Warns from {warn:.0%} of rows beyond the yardstick if that is a quarter more than it; fails "
    "from {fail:.0%} if that is three times the yardstick."
)

CHECKS = {
    "missing-columns": Check(
        "utility",
        "columns",
        "Missing columns",
        "Warns if the release lacks a column, other than an identifier or free text.",
        "Ask for them, or tell users that they were left out.",
    ),
    "ks": Check(
        "utility",
        "columns",
        "Distribution of numbers",
        "The Kolmogorov-Smirnov (K-S) distance: the largest gap between the shares of each table "
        "below any value." + _BEYOND,
        _REDO_COLUMN,
        0.03,
        0.10,
    ),
    "total-variation": Check(
        "utility",
        "columns",
        "Shares of levels",
        "Total variation: the share of rows that would have to change level." + _BEYOND,
        _REDO_COLUMN,
        0.03,
        0.10,
    ),
    "missing-rate": Check(
        "utility",
        "columns",
        "Missing values",
        "The share of rows without a value." + _BEYOND,
        _REDO_COLUMN,
        0.02,
        0.10,
    ),
    "range": Check(
        "utility",
        "columns",
        "Range",
        "The share of one table that lies outside the other's range."
        + _BEYOND
        + " A range that is too narrow only warns.",
        _REDO_COLUMN,
        0.02,
        0.10,
    ),
    "spikes": Check(
        "utility",
        "columns",
        "Spikes",
        "The share of rows at each value that many rows share, such as zero." + _BEYOND,
        _REDO_COLUMN,
        0.03,
        0.10,
    ),
    "pair": Check(
        "utility",
        "pairs",
        "Pairs of columns",
        "S_pMSE compares the two-way table of each pair, with numbers in fifths (in thirds under "
        "200 rows). The status rests on the change in the relationship alone, apart from changes "
        "in either column, on the scale of a correlation. Warns from {warn}, fails from {fail}.",
        _REDO_PAIR,
        0.07,
        0.20,
    ),
    "dependence": Check(
        "utility",
        "dependence",
        "Relationships overall",
        "How much of the association between all pairs is kept, weak pairs included. Warns when "
        "{warn:.0%} is lost, fails from {fail:.0%}.",
        "Have the release made again by a method that keeps relationships between columns.",
        0.25,
        0.50,
    ),
    "impossible-combinations": Check(
        "utility",
        "combinations",
        "Impossible combinations",
        "Rows that join two common values which the original never joins, or that reverse the "
        "order of two numbers or dates which it always keeps." + _BEYOND,
        "Have such combinations ruled out, or tell users to expect them.",
        0.005,
        0.05,
    ),
    "classifier": Check(
        "utility",
        "classifier",
        "Telling the tables apart",
        "Boosted trees learn to tell the tables apart on half the rows, and are scored on the "
        "rest by the area under the ROC curve. Warns from {warn:.0%}, fails from {fail:.0%}.",
        "Tell users that fine detail is not real, or have the release made again.",
        0.60,
        0.85,
    ),
    "analysis": Check(
        "utility",
        "analyses",
        "Conclusions",
        "Each regression is fitted to both tables. Warns if a coefficient is {warn:.0f} of the "
        "original's standard errors off; fails from {fail:.0f}, if that is also a tenth of its "
        "value.",
        "Have the release made again to keep the analysis, or tell users not to run it.",
        2.0,
        4.0,
    ),
    "extra-columns": Check(
        "disclosure",
        "copies",
        "Extra columns",
        "Columns that only the release has cannot be compared with anything.",
    ),
    "holdout": Check(
        "disclosure",
        "copies",
        "Hold-out",
        f"A hold-out is not used if it repeats the original or has fewer than {FEWEST_ROWS} rows.",
    ),
    "identifiers": Check(
        "disclosure",
        "identifiers",
        "Identifiers and free text",
        "Identifiers or texts of one original row that reappear. Serial numbers count only if "
        "they lead to the same people. Any detectable excess warns; fails from {fail:.0%} of rows.",
        "Remove this column or replace its values.",
        0.0,
        0.01,
    ),
    "whole-table": Check(
        "disclosure",
        "copies",
        "The original itself",
        "Fails if the release is the original in another order, or all but, once identifiers are "
        "set aside and numbers are rounded to the original's values; or if its coarse columns are. "
        "It only warns if no row is unique and the two-way tables fix the whole table, since "
        "keeping those gives the same rows.",
        "Treat it as the original: do not publish it as synthetic data.",
        0.0,
        1.0,
    ),
    "copies": Check(
        "disclosure",
        "copies",
        "Exact copies",
        "Release rows equal to a row that is unique in the original, counted over all rows and "
        "again among the rarest. Any detectable excess warns. Fails if {fail:.0%} of unique rows "
        "are copied beyond chance and copies are four times as common as chance, or if half are "
        "copied. Where rows are too detailed to coincide, a few copies are enough.",
        _WITHHOLD,
        0.0,
        0.02,
    ),
    "partial-copies": Check(
        "disclosure",
        "nearness",
        "Copies but for one column",
        "Exact copies once each column in turn is set aside, where rows are mostly unique without "
        "it. Warns from {warn:.0%} of unique rows beyond chance, fails from {fail:.0%}.",
        _WITHHOLD,
        0.02,
        0.25,
    ),
    "near-copies": Check(
        "disclosure",
        "nearness",
        "Near copies",
        "Release rows at least twice as near to one original row as to any other, counted over "
        "all rows and again among the most isolated." + _RISK,
        _WITHHOLD,
        0.03,
        0.25,
    ),
    "nearest-record": Check(
        "disclosure",
        "nearness",
        "Nearest-record distance",
        "The share of release rows nearer to the original than to an equal hold-out. Without a "
        "hold-out, the share of original rows nearer to the release than to any other original "
        "row. Ties count half, and 50% is ideal. Warns from {warn:.0%}. It never fails alone: "
        "keeping many statistics of a small table raises it without copying anyone.",
        "The release may hint at who was in the original. If that is sensitive, use fewer columns "
        "or differential privacy.",
        0.60,
    ),
    "repU": Check(
        "disclosure",
        "keys",
        "Unique in both tables (repU)",
        "The share of original rows whose known columns are unique in both tables." + _KEYS,
        _COARSEN,
        0.02,
        0.10,
    ),
    "DiSCO": Check(
        "disclosure",
        "keys",
        "Secret given away (DiSCO)",
        "The share of original rows whose known columns point to one value of the secret in the "
        "release, which is right." + _KEYS,
        _COARSEN,
        0.02,
        0.10,
    ),
    "singling-out": Check(
        "disclosure",
        "attacks",
        "Singling out",
        "The attacker takes descriptions, in up to three columns, that fit one release row, and "
        "succeeds if one fits exactly one real person." + _RISK,
        _COARSEN,
        0.10,
        0.50,
    ),
    "linkability": Check(
        "disclosure",
        "attacks",
        "Linkability",
        "The attacker holds a person's known columns and, apart, the others, and succeeds if both "
        "lead to the same release row." + _RISK,
        _COARSEN,
        0.05,
        0.50,
    ),
    "inference": Check(
        "disclosure",
        "attacks",
        "Inference",
        "The attacker reads the secret from the release row nearest to a person's known columns, "
        "and succeeds if it is right (a number within 5% of its value and of the range)." + _RISK,
        _COARSEN,
        0.10,
        0.50,
    ),
}
