from tests.pages.opening import chart_count, checked, open_page, words


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def test_the_page_opens_on_an_example_and_says_what_is_disclosed():
    app = open_page("synthesize")
    assert chart_count(app) == 4
    assert "0.00 standard errors in Y" in words(app)
    assert "not differential privacy" in words(app)
    assert 'The coefficients and standard errors of vote == "Dole"' in words(app)


def test_pickers_build_the_formula_that_is_kept():
    app = open_page("synthesize")
    checked(labelled(app.selectbox, "Outcome").select("age").run())
    labelled(app.selectbox, "Model").select("log")
    labelled(app.multiselect, "Add the square of").select("education")
    labelled(app.multiselect, "Add interactions").select(("left_right", "education"))
    formula = "log(age) ~ left_right + education + income_band + education^2 + left_right:education"
    assert f"standard errors of {formula}" in words(checked(app.run()))


def test_with_nothing_kept_the_forest_shows_an_analysis_that_was_not():
    app = open_page("synthesize")
    checked(labelled(app.selectbox, "Outcome").select_index(0).run())
    assert labelled(app.selectbox, "An analysis that was not kept").value
    assert "The coefficients and standard errors of" not in words(app)


def test_a_bad_formula_gets_one_message():
    app = open_page("synthesize")
    checked(labelled(app.text_input, "Formula, in place of the pickers").input("age ~ hat").run())
    assert len(app.error) == 1
    assert "hat, which is not a column" in words(app)
