"""The outcome of an audit, and its stored form. ``docs/audit.md`` describes the format."""

from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from onestep.evaluation.checks import CAUTION, Area
from onestep.evaluation.disclosure.exposure import RowAtRisk
from onestep.evaluation.disclosure.roles import Roles
from onestep.evaluation.findings import Finding, Status, rounded
from onestep.evaluation.overview import as_text
from onestep.evaluation.utility.conclusions import Analysis, Comparison
from onestep.evaluation.utility.pairs import Pairs
from onestep.record import versions
from onestep.tables import Table

FORMAT_VERSION = 1
_ANSWERS: dict[Area, dict[Status, str]] = {
    "utility": {
        "pass": "On every check made, the release is as good as a second real sample.",
        "warn": "Mostly, but some results would be off. Tell users which, or have them mended.",
        "fail": "No. Some conclusions drawn from it would be wrong.",
        "not-checked": "This could not be established.",
    },
    "disclosure": {
        "pass": "No check found that it gives away more than a sample of other people would.",
        "warn": "It may. It is closer to some people than chance explains; review it first.",
        "fail": "Yes. It gives away people in the original. Do not publish it.",
        "not-checked": "This could not be established.",
    },
}


@dataclass(frozen=True, eq=False)
class Audit:
    """What an audit found.

    Attributes
    ----------
    verdict : dict
        "pass", "warn", "fail" or "not-checked" under "utility" and under "disclosure".
    findings : list of Finding
        The outcome of each check, worst first.
    notes : list of str
        What was assumed, sampled or weaker than it could be.
    """

    verdict: dict[Area, Status]
    findings: list[Finding] = field(repr=False)
    notes: list[str] = field(repr=False)
    _tables: dict[str, Table] = field(repr=False)
    _roles: Roles = field(repr=False)
    _pairs: Pairs | None = field(repr=False)
    _analyses: list[Analysis] = field(repr=False)
    _at_risk: list[RowAtRisk] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The audit JSON. It holds no original row, extreme value or rare level."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": dict(self.verdict),
            "summary": {area: _ANSWERS[area][status] for area, status in self.verdict.items()},
            "caution": CAUTION,
            "findings": [_plain(asdict(finding)) for finding in self.findings],
            "analyses": [_analysis(analysis) for analysis in self._analyses],
            "pairs": self._pairs and _pairs(self._pairs),
            "attacker": _plain(asdict(self._roles)),
            "notes": list(self.notes),
            "files": {part: _file(table) for part, table in self._tables.items()},
            "versions": versions()
            | {name: version(name) for name in ("scikit-learn", "statsmodels")},
        }

    @property
    def reading_notes(self) -> list[str]:
        """What was skipped or assumed in reading the files. These can quote a cell."""
        return [f"{table.name}: {note}" for table in self._tables.values() for note in table.notes]

    def rows_at_risk(self) -> pd.DataFrame:
        """Up to 1,000 original rows that the release copies, the most unusual first.

        These are real people's rows. Some match by chance even in a safe release. The index
        gives the row's number in each file, counted from 1 without the header, and the reason.
        """
        names = ["original row", "release row", "reason"]
        index = pd.DataFrame([tuple(asdict(row).values()) for row in self._at_risk], columns=names)
        rows = self._tables["original"].data.iloc[[r.original_row - 1 for r in self._at_risk]]
        return rows.set_axis(pd.MultiIndex.from_frame(index))

    def __str__(self) -> str:
        return as_text(self.to_dict())


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: list(each) if isinstance(each, tuple) else each for key, each in fields.items()}


def _file(table: Table) -> dict[str, Any]:
    return {"name": table.name, "sha256": table.digest or None, "rows": len(table.data)}


def _pairs(pairs: Pairs) -> dict[str, Any]:
    matrix = [[None if np.isnan(each) else rounded(each) for each in row] for row in pairs.s_pmse]
    return {"columns": pairs.columns, "s_pmse": matrix, "reference": rounded(pairs.reference)}


def _analysis(analysis: Analysis) -> dict[str, Any]:
    original = analysis.release.original
    return {
        "formula": str(analysis.formula),
        "suggested": analysis.suggested,
        "terms": list(original.names),
        "reference": rounded(analysis.release.chance_error),
        "original": _numbers(estimate=original.coefficients, se=original.se),
        "samples": {name: _comparison(each) for name, each in analysis.comparisons.items()},
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    return _numbers(
        estimate=comparison.synthetic.coefficients,
        se=comparison.synthetic.se,
        difference=comparison.difference,
        half_width=comparison.half_width,
        overlap=comparison.overlap,
        coverage=comparison.coverage,
    ) | {
        "sign_changed": comparison.sign_changed.tolist(),
        "significance_changed": comparison.significance_changed.tolist(),
    }


def _numbers(**arrays: np.ndarray) -> dict[str, Any]:
    return {name: [rounded(each) for each in values] for name, values in arrays.items()}
