import numpy as np
import pytest
import statsmodels.formula.api as smf

from onestep import InputError
from onestep.analyses import fit
from onestep.tables import as_table
from tests.synthesis.awkward import workers

DATA = workers(600)


@pytest.mark.parametrize(
    ("formula", "model", "patsy", "robust"),
    [
        ("log(wage) ~ school*sex + age^2", smf.ols, "np.log(wage) ~ school*sex + I(age**2)", "HC1"),
        ("wage ~ region:age + sex", smf.ols, "wage ~ region:age + sex", "HC1"),
        (
            "union ~ log(age) + region",
            smf.logit,
            "I(1*(union=='yes')) ~ np.log(age) + region",
            "HC0",
        ),
        ("wage > 20 ~ school", smf.logit, "I(1*(wage>20)) ~ school", "HC0"),
    ],
)
def test_fits_agree_with_statsmodels_formulas(formula, model, patsy, robust):
    ours = fit(formula, as_table(DATA))
    plain, sandwich = (model(patsy, DATA).fit(disp=0, cov_type=c) for c in ("nonrobust", robust))
    assert (ours.rows, ours.left_out) == (plain.nobs, len(DATA) - plain.nobs)
    for own, theirs in (
        (ours.coefficients, plain.params),
        (ours.se, plain.bse),
        (ours.robust_se, sandwich.bse),
    ):
        np.testing.assert_allclose(np.sort(own), np.sort(theirs), rtol=1e-6)


def test_a_design_means_the_same_on_a_table_with_levels_in_another_order():
    first = fit("wage ~ region", as_table(DATA))
    table = as_table(DATA)
    reordered = table.data.assign(
        region=table.data.region.cat.reorder_categories(["west", "north", "south"])
    )
    np.testing.assert_allclose(
        fit(first.design, table.with_data(reordered)).coefficients, first.coefficients
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("wage ~ agee", "agee, which is not a column. Did you mean age?"),
        ("wage ~ age + months", "cannot be identified: months is collinear with age"),
        ("wage ~ one", "cannot be identified: one is constant"),
        ("old ~ age + sex", "perfect separation: age predicts"),
        ("months ~ age", "give the response exactly"),
        ("region ~ age", "needs numbers or two levels"),
        ('region == "east" ~ age', "has no level east"),
        ("wage ~ log(sex)", "needs numbers, but sex is a category"),
        ("log(debt) ~ age", "No row can be used"),
    ],
)
def test_a_regression_without_an_estimate_names_the_cause(formula, cause):
    table = as_table(DATA.assign(months=12 * DATA.age, one=1.5, old=DATA.age > 50, debt=-DATA.wage))
    with pytest.raises(InputError, match=cause):
        fit(formula, table)
