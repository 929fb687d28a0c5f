"""The formula grammar and its regressions."""

from onestep.analyses.design import Design, build_design
from onestep.analyses.formula import Formula, Variable, parse_formula, quote_name
from onestep.analyses.regression import Fit, fit, fit_values
from onestep.analyses.values import Values, as_floats

__all__ = [
    "Design",
    "Fit",
    "Formula",
    "Values",
    "Variable",
    "as_floats",
    "build_design",
    "fit",
    "fit_values",
    "parse_formula",
    "quote_name",
]
