from streamlit.testing.v1 import AppTest

from onestep.assets import APP_FOLDER


def open_page(name, **query):
    """A page as a visitor would first see it, with ``query`` in the URL."""
    app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
    app.switch_page(f"pages/{name}.py").query_params.update(query)
    return checked(app.run())


def checked(app):
    assert not app.exception
    assert not any("went wrong" in error.value for error in app.error)
    return app


def words(app):
    """All that the page says, without Markdown's escapes."""
    parts = [*app.markdown, *app.caption, *app.info, *app.warning, *app.error, *app.success]
    return " ".join(part.value for part in parts).replace("\\", "").replace("\u2060", "")


def chart_count(app):
    return len(app.get("plotly_chart"))
