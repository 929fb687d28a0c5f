"""Filling in the report. It has no script and loads nothing, so it opens offline and prints."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from onestep.charts.style import STATUS
from onestep.evaluation import Audit, overview
from onestep.evaluation.checks import CHECKS, YARDSTICK
from onestep.evaluation.overview import Document
from onestep.report.pictures import MARKS, forest, heat_map

# What fits on one printed page, beside the verdicts and the advice.
_FIRST_PAGE_FINDINGS = 4
_FIRST_PAGE_CHARACTERS = 950
_MOST_LISTED = 150
_MOST_ROWS = 200

_TEMPLATES = Environment(
    loader=PackageLoader("onestep.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render_report(audit: Audit, *, show_rows: bool = False) -> str:
    """The audit as a self-contained HTML document. The same audit gives the same text.

    Parameters
    ----------
    audit : Audit
        What ``onestep.audit`` returned.
    show_rows : bool
        Whether to list the original rows at risk, which makes the report confidential.
    """
    document = audit.to_dict()
    concerns = {area: overview.concerns(document, area) for area in document["verdict"]}
    worst = {area: _first_page(found) for area, found in concerns.items()}
    advice = [
        CHECKS[finding["check"]].advice
        for finding in (*worst["disclosure"], *worst["utility"])
        if finding["status"] != "not-checked"
    ]
    rows = None
    if show_rows:
        rows = audit.rows_at_risk().head(_MOST_ROWS).reset_index(allow_duplicates=True)
        rows = rows.astype(object).where(rows.notna(), "")
        rows = rows.map(lambda value: f"{value:.15g}" if isinstance(value, float) else value)
    return _TEMPLATES.get_template("report.html").render(
        audit=document,
        concerns=concerns,
        worst=worst,
        advice=list(dict.fromkeys(advice)),
        rows=rows,
        most_listed=_MOST_LISTED,
        overview=overview,
        forest=forest,
        heat_map=heat_map,
        marks=MARKS,
        checks=CHECKS,
        yardstick=YARDSTICK,
        colours=STATUS,
    )


def _first_page(findings: list[Document]) -> list[Document]:
    chosen, room = [], _FIRST_PAGE_CHARACTERS
    for finding in findings[:_FIRST_PAGE_FINDINGS]:
        if room > 0:
            chosen.append(finding)
        room -= len(overview.statement(finding)) + 80
    return chosen
