"""What an analysis yields beside the estimates. Fields are the columns of the result tables."""

from dataclasses import dataclass

from undercount.estimators.result import Estimate, Status


@dataclass(frozen=True, kw_only=True)
class ModelRow:
    """One fitted log-linear model."""

    stratum: str = "all"
    linkage: str = "as_linked"
    model: str
    estimate: float | None
    se: float | None
    deviance: float | None
    df: int | None
    aic: float | None
    bic: float | None
    weight: float | None = None
    status: Status = "ok"
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class CoefficientRow:
    """One term of a reported model."""

    stratum: str = "all"
    linkage: str = "as_linked"
    estimator: str
    model: str
    term: str
    coefficient: float | None
    se: float | None
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class CompletenessRow:
    """The share of the headline estimate that a list holds. `list` is None for their union."""

    stratum: str = "all"
    list: str | None
    observed: float
    completeness: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class RateRow:
    """The headline estimate per 100,000 of a denominator."""

    stratum: str = "all"
    population: float
    observed_rate: float
    rate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class SubpopulationRow:
    """The people whom all of `lists` can reach, by the robust design."""

    stratum: str = "all"
    linkage: str = "as_linked"
    lists: tuple[str, ...]
    observed: float
    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    status: Status = "ok"
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """Everything estimated for one window."""

    estimates: tuple[Estimate, ...] = ()
    models: tuple[ModelRow, ...] = ()
    coefficients: tuple[CoefficientRow, ...] = ()
    completeness: tuple[CompletenessRow, ...] = ()
    rates: tuple[RateRow, ...] = ()
    subpopulations: tuple[SubpopulationRow, ...] = ()
