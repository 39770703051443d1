"""The HTML report of a published version, made from the results database alone."""

from undercount.report.page import render_report

__all__ = ["render_report"]
