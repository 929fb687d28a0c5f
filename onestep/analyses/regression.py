"""Linear and logistic regression, with a reason whenever there is no estimate."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from onestep.analyses.design import Design, build_design
from onestep.analyses.formula import Formula
from onestep.analyses.values import Values
from onestep.errors import InputError
from onestep.tables import Table

# A column that keeps less of its length than this, once the earlier ones are taken out, is
# a combination of them up to rounding.
_DEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression.

    Attributes
    ----------
    se, robust_se : numpy.ndarray
        Ordinary and sandwich (HC1 if linear, HC0 if logistic) standard errors.
    dispersion : float
        The residual variance; 1 for a logistic regression.
    rows, left_out : int
        The rows used, and those with a missing or undefined term.
    """

    design: Design
    coefficients: np.ndarray
    se: np.ndarray
    robust_se: np.ndarray
    dispersion: float
    rows: int
    left_out: int

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return self.design.names


def fit(model: str | Formula | Design, table: Table) -> Fit:
    """Fit a regression to the rows of ``table`` that have every term.

    To compare two tables, fit the second with the first fit's ``design``.

    Raises
    ------
    InputError
        If the formula does not suit the table, the model cannot be identified, or the
        terms separate a logistic response perfectly.
    """
    design = model if isinstance(model, Design) else build_design(model, table)
    return fit_values(design, design.values(table))


def fit_values(design: Design, values: Values) -> Fit:
    """``fit``, for columns that are floats already."""
    x, y, used = design.matrix(values)
    x, y = x[used], y[used]
    _check_size(design, x, y)
    # On orthogonal columns the fit is well conditioned whatever the units, years squared too.
    triangle = np.linalg.qr(x, mode="r") / np.sqrt(len(y))
    _check_rank(design, triangle)
    back = np.linalg.inv(triangle)
    orthogonal = x @ back
    if design.family == "linear":
        result = _linear(design, orthogonal, y)
    else:
        result = _logistic(orthogonal, y)
        if result is None or not result.mle_retvals["converged"]:
            raise InputError(_separation(design, x, y))
    dispersion = float(result.scale)
    se, robust_se = (
        np.sqrt(np.abs(np.diag(back @ covariance @ back.T)))
        for covariance in (dispersion * result.normalized_cov_params, result.cov_params())
    )
    return Fit(design, back @ result.params, se, robust_se, dispersion, len(y), len(used) - len(y))


def _linear(design: Design, x: np.ndarray, y: np.ndarray) -> Any:
    from statsmodels.regression.linear_model import OLS

    result = OLS(y, x, hasconst=True).fit(method="qr", cov_type="HC1")
    if result.scale < _DEPENDENT**2 * y.var():
        raise InputError(
            f"The terms of {design.formula} give the response exactly, so there are no "
            "standard errors. Take out the term that it is computed from."
        )
    return result


def _logistic(x: np.ndarray, y: np.ndarray) -> Any:
    from statsmodels.discrete.discrete_model import Logit

    # Separation shows as warnings or a singular step. The caller names its cause.
    with warnings.catch_warnings(action="ignore"):
        try:
            model = Logit(y, x, check_rank=False)
            return model.fit(disp=False, maxiter=40, ridge_factor=0, cov_type="HC0")
        except np.linalg.LinAlgError:
            return None


def _check_size(design: Design, x: np.ndarray, y: np.ndarray) -> None:
    rows, size = x.shape
    if rows <= size:
        raise InputError(
            f"{design.formula} cannot be identified: it has {size} coefficients and only "
            f"{rows} rows that can be used. Take out some terms."
        )
    if y.min() == y.max():
        raise InputError(
            f"{design.formula} cannot be fitted: {design.response} is the same in every row "
            "that can be used. Choose a response that varies."
        )


def _check_rank(design: Design, triangle: np.ndarray) -> None:
    lengths = np.linalg.norm(triangle, axis=0)
    dependent = np.flatnonzero(np.abs(np.diag(triangle)) <= _DEPENDENT * lengths)
    if not dependent.size:
        return
    first, names = dependent[0], design.names
    shares = np.linalg.solve(triangle[:first, :first], triangle[:first, first]) * lengths[:first]
    others = [names[k] for k in np.flatnonzero(np.abs(shares) > 1e-6 * lengths[first]) if k]
    if not lengths[first]:
        cause = "is zero in every row that can be used"
    elif not others:
        cause = "is constant in the rows that can be used"
    else:
        cause = f"is collinear with {', '.join(others[:5])}{' and more' * (len(others) > 5)}"
    raise InputError(
        f"{design.formula} cannot be identified: {names[first]} {cause}. Take that term out."
    )


def _separation(design: Design, x: np.ndarray, y: np.ndarray) -> str:
    """Names the term or level that separates the response, if one does so alone."""
    candidates = dict(zip(design.names[1:], x.T[1:], strict=True))
    for name in design.levels:
        own = [k for k, each in enumerate(design.products) if [v.column for v in each] == [name]]
        if own:
            candidates[f"the first level of {name}"] = 1 - x[:, own].sum(axis=1)
    cause = "a combination of its terms"
    for name, column in candidates.items():
        yes, no = column[y == 1], column[y == 0]
        if yes.min() >= no.max() or no.min() >= yes.max():
            cause = name
            break
    return (
        f"{design.formula} has perfect separation: {cause} predicts {design.response} without "
        "error in some rows, so a coefficient is infinite. Take that term out, or merge its levels."
    )
