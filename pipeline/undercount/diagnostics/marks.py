"""No lost marks: how often links are wrong, and how much the estimate leans on doubtful ones."""

from math import isfinite

from undercount.diagnostics.check import Check, Finding
from undercount.diagnostics.counts import independence_size
from undercount.diagnostics.rows import DiagnosticRow, Evidence, LinkErrors
from undercount.estimators.table import CaptureTable

_SHARPEN = (
    "Add a field that tells people apart, such as an identifier or a full birth date, or judge a "
    "sample of pairs with `undercount review`."
)
LINK_ERRORS = Check("no_lost_marks", "link_errors", _SHARPEN)
LINK_THRESHOLD = Check("no_lost_marks", "link_threshold", _SHARPEN)

_MATERIAL_RATE = 0.05
# Once corrected, what is left is the error of the rates, which grows with them.
_MATERIAL_CORRECTED_RATE = 0.10
_MATERIAL_RANGE = 0.10


def link_errors(evidence: Evidence) -> list[DiagnosticRow]:
    """Judge the linker's own estimates of its missed and false links."""
    if not evidence.link_errors:
        return LINK_ERRORS.not_testable(
            "The links were made elsewhere, and their error rates are unknown.",
            "Find out how the lists were matched: every missed link raises the estimate.",
        )
    corrected = bool(evidence.pooled.draws)
    return [row for errors in evidence.link_errors for row in _judge(errors, corrected)]


def _judge(errors: LinkErrors, corrected: bool) -> list[DiagnosticRow]:
    within = errors.list_a == errors.list_b
    subject = errors.list_a if within else f"{errors.list_a}, {errors.list_b}"
    where = f"within {subject}" if within else f"between {errors.list_a} and {errors.list_b}"
    missed, false = errors.missed_link_rate, errors.false_link_rate
    if missed is None and false is None:
        reason = f"The error rates of the {errors.links:,} links {where} could not be estimated."
        return LINK_ERRORS.not_testable(reason, _SHARPEN, subject)
    parts = [
        f"{rate:.1%} of {what}"
        for rate, what in ((missed, "true links are missed"), (false, "links made are false"))
        if rate is not None
    ]
    missed, false = missed or 0.0, false or 0.0
    return LINK_ERRORS.judge(
        Finding(
            subject=subject,
            value=max(missed, false),
            material=max(missed, false)
            > (_MATERIAL_CORRECTED_RATE if corrected else _MATERIAL_RATE),
            direction="too_high" if missed >= false else "too_low",
            text=f"{where[0].upper()}{where[1:]}, an estimated {' and '.join(parts)}.",
            meaning="The corrected rows allow for this, but only as well as these rates are known."
            if corrected
            else "The estimates do not allow for this.",
        )
    )


def link_threshold(evidence: Evidence) -> list[DiagnosticRow]:
    """Compare the as-linked estimates at the link thresholds tried."""
    if len(evidence.thresholds) < 2:
        return LINK_THRESHOLD.not_testable(
            "The links have no scores, so no threshold can be moved."
        )
    sizes = {threshold: _size(table) for threshold, table in evidence.thresholds.items()}
    sizes = {threshold: size for threshold, size in sizes.items() if isfinite(size)}
    if len(sizes) < 2:
        return LINK_THRESHOLD.not_testable("Too few thresholds leave anyone on two lists.")
    lowest, highest = min(sizes.values()), max(sizes.values())
    return LINK_THRESHOLD.judge(
        Finding(
            value=highest / lowest,
            material=highest / lowest > 1 + _MATERIAL_RANGE,
            direction="either",
            text=f"Over link thresholds from {min(sizes):g} to {max(sizes):g}, the uncorrected "
            f"independence estimate runs from {lowest:,.0f} to {highest:,.0f}.",
            meaning="Many links are doubtful, so an as-linked estimate depends on where the line "
            "is drawn.",
        )
    )


def _size(table: CaptureTable) -> float:
    table = table.without_empty_lists()
    if len(table.lists) < 2:
        return float("nan")
    return float(independence_size(table.on_list, table.counts))
