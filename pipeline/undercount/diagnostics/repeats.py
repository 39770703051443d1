"""Equal catchability within a list: are repeat appearances as the robust design assumes?"""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.special import lambertw, ndtr, pdtrc

from undercount.diagnostics.check import Check, Finding
from undercount.diagnostics.counts import FEWEST, patterns_on
from undercount.diagnostics.rows import DiagnosticRow
from undercount.estimators.options import Options
from undercount.estimators.robust.reach import Tally, reach
from undercount.estimators.robust.reach import trap_response as estimated_response
from undercount.estimators.table import CaptureTable, Floats, cell_histories

REPEAT_COUNTS = Check(
    "equal_catchability",
    "repeat_counts",
    "Read estimates that rest on repeats (`chao`, `zelterman`, `robust_design`) as lower bounds. "
    "Estimates from the overlaps suffer only if the same people are frequent on other lists too.",
)
TRAP_RESPONSE = Check(
    "equal_catchability",
    "trap_response",
    'Set `trap_response = "estimate"` under [estimation] before quoting `robust_design`. '
    "Estimates from the overlaps between lists are not affected.",
)

_MATERIAL_VARIATION = 0.3
_MATERIAL_RESPONSE = 1.15
_REPLICATES = 300


def repeat_counts(table: CaptureTable) -> list[DiagnosticRow]:
    """Compare each list's records per person with the Poisson counts of equal visit rates."""
    known = {name: table.repeats[name] for name in table.lists if name in table.repeats}
    if not known:
        return REPEAT_COUNTS.not_testable("The number of records per person is unknown.")
    findings = {name: _dispersion(name, people) for name, people in known.items()}
    return _judge_lists(REPEAT_COUNTS, findings, "has too few repeat records to test their spread")


def _dispersion(name: str, people: Floats) -> Finding | None:
    records = np.arange(1, len(people) + 1)
    n, total = float(people.sum()), float(people @ records)
    if total - n < FEWEST:
        return None
    # The rate whose zero-truncated Poisson mean, rate / (1 - exp(-rate)), is the mean seen.
    mean = total / n
    rate = mean + float(lambertw(-mean * np.exp(-mean)).real)
    seen = -np.expm1(-rate)
    if not n * pdtrc(2, rate) / seen >= FEWEST / 2:
        return None
    # Pairs of one person's records, less what their number of records explains.
    pairs = float(people @ (records * (records - 1)))
    covariance = mean * rate * (rate + 2 - mean)
    variance = mean * rate * (rate**2 + 4 * rate + 2 - mean * rate)
    variance -= covariance**2 / (mean * (rate + 1 - mean))
    excess = pairs - total * rate
    # One scoring step from equal rates gives the squared coefficient of variation.
    variation = sqrt(max(2 * excess / (n * variance), 0))
    return Finding(
        subject=name,
        value=variation,
        p_value=float(ndtr((1 - excess) / sqrt(n * variance))),
        material=variation > _MATERIAL_VARIATION,
        direction="too_low",
        text=f"Judged by the records per person, visit rates on {name} have a coefficient of "
        f"variation of about {variation:.1f}; equal rates would give 0.",
        meaning="Some people come far more often than others, or visits come in runs.",
    )


def trap_response(table: CaptureTable, options: Options) -> list[DiagnosticRow]:
    """Test whether appearing in one period changes the chance of appearing in the next."""
    if table.periods < 3 or not table.lists:
        return TRAP_RESPONSE.not_testable(
            "It takes three periods to tell trap response from the size of a list's "
            "sub-population.",
            "If the robust design matters here, set `periods = 3` or more under [study].",
        )
    generator = np.random.default_rng(options.seed)
    findings = {
        name: _response(name, patterns_on(table, index), options.level, generator)
        for index, name in enumerate(table.lists)
    }
    rows = _judge_lists(TRAP_RESPONSE, findings, "has too few people who return after a gap")
    if options.trap_response != "estimate":
        return rows
    allowed_for = "Nothing: the robust design is set to estimate the trap response."
    return [
        replace(row, verdict="info", remedy=allowed_for) if row.verdict == "warn" else row
        for row in rows
    ]


def _response(
    name: str, people: Floats, level: float, generator: np.random.Generator
) -> Finding | None:
    filled = people > 0
    patterns = cell_histories(len(people).bit_length())[filled]
    counts = np.vstack(
        [people[filled], generator.gamma(people[filled], size=(_REPLICATES, len(patterns)))]
    )
    tally = Tally.of(patterns, counts)
    responses = estimated_response(tally, reach(tally, "estimate"))
    if tally.returns[0] < FEWEST or not np.isfinite(responses).all():
        return None
    response = float(responses[0])
    lower, upper = np.quantile(responses[1:], [(1 - level) / 2, (1 + level) / 2]).tolist()
    # Roots steady the variance of a count. Nobody may repeat at once, so the spread has a floor.
    spread = max(float(np.sqrt(responses[1:]).std()), 0.5 / sqrt(tally.repeats[0]))
    return Finding(
        subject=name,
        value=response,
        lower=lower,
        upper=upper,
        p_value=float(2 * ndtr(-abs(sqrt(response) - 1) / spread)),
        material=not 1 / _MATERIAL_RESPONSE < response < _MATERIAL_RESPONSE,
        direction="too_low" if response > 1 else "too_high",
        text=f"Someone whom {name} saw in one period is {response:.2f} times as likely as others "
        "to be seen in the next.",
        meaning="Unless it allows for that, the robust design misjudges the list's reach.",
    )


def _judge_lists(
    check: Check, findings: dict[str, Finding | None], lack: str
) -> list[DiagnosticRow]:
    rows = check.judge(*filter(None, findings.values()))
    for name, finding in findings.items():
        if finding is None:
            rows += check.not_testable(f"{name} {lack}.", subject=name)
    return rows
