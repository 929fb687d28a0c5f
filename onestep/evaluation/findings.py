"""From measurements to statuses. The rule is the same for every check."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from onestep.evaluation.checks import CHECKS, FAIL_CHANCE, FEWEST_ROWS, Area

Status = Literal["pass", "warn", "fail", "not-checked"]
WORST_FIRST: tuple[Status, ...] = ("fail", "warn", "not-checked", "pass")
_BY_PAIR = ("pair", "impossible-combinations")


@dataclass(frozen=True)
class Evidence:
    """One comparison with the yardstick.

    ``p`` is how often a second real sample would differ as much. ``size`` is on the scale of the
    check's thresholds.
    """

    p: float
    size: float
    may_fail: bool = True


@dataclass(frozen=True)
class Measure:
    """What a check found, before it is judged. One without evidence could not be made."""

    check: str
    columns: tuple[str, ...]
    statement: str
    value: float | None = None
    reference: float | None = None
    evidence: Sequence[Evidence] = ()
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Finding:
    """The outcome of one check.

    Attributes
    ----------
    check : str
        The kind of check, such as "ks" or "copies".
    area : {"utility", "disclosure"}
        The verdict that it counts towards.
    columns : tuple of str
        The columns that it is about; none if it is about whole rows.
    status : {"pass", "warn", "fail", "not-checked"}
    value, reference : float or None
        The figure, and what a second real sample would show. Shares run from 0 to 1.
    interval : (float, float) or None
        A 95% interval for the risk of an attack.
    detectable : bool
        Whether the difference is beyond chance, be it large or small.
    message : str
        What was found and, after a warning or failure, what to do.
    """

    check: str
    area: Area
    columns: tuple[str, ...]
    status: Status
    value: float | None
    reference: float | None
    interval: tuple[float, float] | None
    detectable: bool
    message: str


def judge(measures: Sequence[Measure], rows: int) -> list[Finding]:
    """Give each measure its status, worst first. ``rows`` is the size of the smaller table."""
    comparisons: Counter[str] = Counter()
    for measure in measures:
        comparisons[CHECKS[measure.check].family] += len(measure.evidence)
    judged = [(_finding(m, comparisons[CHECKS[m.check].family], rows), m) for m in measures]
    judged.sort(key=lambda pair: (WORST_FIRST.index(pair[0].status), -_gravity(pair[1])))
    return _condensed([finding for finding, _ in judged])


def status_of(check: str, evidence: Evidence, comparisons: int) -> Status:
    """The status of one comparison, among so many in its family."""
    rule, chance = CHECKS[check], evidence.p * comparisons
    if evidence.may_fail and chance <= FAIL_CHANCE and evidence.size >= rule.fail:
        return "fail"
    return "warn" if chance <= rule.chance and evidence.size >= rule.warn else "pass"


def worst(statuses: Iterable[Status]) -> Status:
    """The worst status among the checks that were made."""
    made = [status for status in statuses if status != "not-checked"]
    return min(made, key=WORST_FIRST.index, default="not-checked")


def _finding(measure: Measure, comparisons: int, rows: int) -> Finding:
    check = CHECKS[measure.check]
    status = worst(status_of(measure.check, each, comparisons) for each in measure.evidence)
    detectable = any(each.p * comparisons <= check.chance for each in measure.evidence)
    if status in ("warn", "fail"):
        ending = check.advice
    elif status == "pass" and rows < FEWEST_ROWS:
        status = "not-checked"
        ending = f"With fewer than {FEWEST_ROWS} rows in a table, that is too little to judge by."
    else:
        ending = "The difference is detectable, but too small to matter." if detectable else ""
    return Finding(
        measure.check,
        check.area,
        measure.columns,
        status,
        rounded(measure.value),
        rounded(measure.reference),
        measure.interval and (round(measure.interval[0], 6), round(measure.interval[1], 6)),
        detectable,
        f"{measure.statement} {ending}".strip(),
    )


def _condensed(findings: list[Finding]) -> list[Finding]:
    """One finding for all the pairs that a check has nothing against: there can be thousands."""
    kept: list[Finding] = []
    quiet: dict[tuple[str, Status], list[Finding]] = {}
    for finding in findings:
        if finding.check in _BY_PAIR and finding.status in ("pass", "not-checked"):
            quiet.setdefault((finding.check, finding.status), []).append(finding)
        else:
            kept.append(finding)
    for first, *rest in quiet.values():
        lead = f"The furthest off of {len(rest) + 1:,} comparisons that raise no alarm: "
        kept.append(replace(first, message=lead + first.message) if rest else first)
    return sorted(kept, key=lambda finding: WORST_FIRST.index(finding.status))


def _gravity(measure: Measure) -> float:
    """How far towards failing, or how far past it, so that unlike checks can be ranked."""
    return max((each.size for each in measure.evidence), default=0) / CHECKS[measure.check].fail


def rounded(value: float | None) -> float | None:
    """To six digits, beyond which a figure would depend on the machine."""
    return None if value is None else float(f"{value:.6g}")
