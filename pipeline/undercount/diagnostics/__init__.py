"""Tests of the assumptions, and sensitivity to what the data cannot reveal."""

from undercount.diagnostics.assumptions import diagnose
from undercount.diagnostics.coverage import partial_coverage
from undercount.diagnostics.rows import DiagnosticRow, Evidence, LinkErrors, SensitivityRow
from undercount.diagnostics.what_if import sensitivity

__all__ = [
    "DiagnosticRow",
    "Evidence",
    "LinkErrors",
    "SensitivityRow",
    "diagnose",
    "partial_coverage",
    "sensitivity",
]
