"""How a finding becomes a verdict.

A check warns when a departure is both significant and large enough to matter, because a million
people make any departure significant. A check with several rows adjusts their p-values together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from undercount.diagnostics.rows import Assumption, DiagnosticRow, Direction, Verdict

# About ten tests run on every study, and a sound study should seldom see any of them warn.
ALPHA = 0.01

NEEDS_PERIODS = "Give each list a `date` column, and set `periods = 2` or more under [study]."


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What a check measured for one subject, before it is judged.

    Attributes:
        text: The measurement in words.
        material: Whether the departure is large enough to matter, if it is real.
        direction: The bias that it would cause.
        meaning: What a warning would mean, added to `text`.
        p_value: None where there is no test, so that `material` alone decides.
    """

    text: str
    material: bool
    direction: Direction
    meaning: str = ""
    subject: str = ""
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Check:
    """A named check of one assumption, with the remedy for its warnings."""

    assumption: Assumption
    name: str
    remedy: str

    def row(self, verdict: Verdict, finding: Finding) -> DiagnosticRow:
        """The finding under a verdict that the caller has reached."""
        notable = verdict != "pass" and finding.direction != "none"
        return DiagnosticRow(
            assumption=self.assumption,
            diagnostic=self.name,
            subject=finding.subject,
            value=finding.value,
            lower=finding.lower,
            upper=finding.upper,
            p_value=finding.p_value,
            verdict=verdict,
            direction=finding.direction if notable else "none",
            finding=f"{finding.text} {finding.meaning}".strip() if notable else finding.text,
            remedy=self.remedy if notable else "",
        )

    def judge(self, *findings: Finding) -> list[DiagnosticRow]:
        """Give verdicts to a family of findings, with Holm's correction for their number."""
        return [self._judge_one(finding) for finding in _adjusted(findings)]

    def not_testable(self, reason: str, remedy: str = "", subject: str = "") -> list[DiagnosticRow]:
        """The row for data that lack what the check needs."""
        return [
            DiagnosticRow(
                assumption=self.assumption,
                diagnostic=self.name,
                subject=subject,
                verdict="not_testable",
                finding=reason,
                remedy=remedy,
            )
        ]

    def _judge_one(self, finding: Finding) -> DiagnosticRow:
        significant = finding.p_value is not None and finding.p_value < ALPHA
        if finding.material and (significant or finding.p_value is None):
            return self.row("warn", finding)
        if significant:
            finding = replace(finding, text=f"{finding.text} That is too little to matter.")
        elif finding.material:
            finding = replace(finding, text=f"{finding.text} Chance could explain that.")
        return self.row("pass", finding)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false alarm among them is bounded (Holm 1979)."""
    adjusted, highest = list(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def _adjusted(findings: Sequence[Finding]) -> list[Finding]:
    p_values = iter(holm([each.p_value for each in findings if each.p_value is not None]))
    return [
        each if each.p_value is None else replace(each, p_value=next(p_values)) for each in findings
    ]
