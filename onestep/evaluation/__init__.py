"""Auditing a release: utility and disclosure checks, their yardstick, and verdicts."""

from onestep.evaluation.auditing import audit
from onestep.evaluation.findings import Finding
from onestep.evaluation.result import Audit

__all__ = ["Audit", "Finding", "audit"]
