"""The choices that estimators take."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Interval = Literal["profile", "log", "wald", "bootstrap"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to estimate. Each estimator reads the choices that concern it.

    Attributes:
        methods: The estimators to run. Empty means those that suit the table by default.
        headline: The estimator to quote, in place of the headline rule.
        model: A stated log-linear model, such as `a*b + c`.
        criterion: What ranks the log-linear models.
        max_order: The most lists in one interaction of the search. None suits it to the table.
        level: The intervals' confidence level.
        interval: The kind of interval. None leaves it to each estimator.
        bootstrap: `full` also draws the unseen cell; `observed` holds the number seen fixed.
        replicates: The bootstrap's replicates.
        seed: Seeds everything random.
        trap_response: Per list, the chance of a repeat relative to independence, or `estimate`.
        small_counts: Whether the robust design uses Chapman's form for each list.
        point_only: Whether only the point estimate is wanted, so that an interval may be skipped.
    """

    methods: tuple[str, ...] = ()
    headline: str | None = None
    model: str | None = None
    criterion: Literal["aic", "bic"] = "aic"
    max_order: int | None = None
    level: float = 0.95
    interval: Interval | None = None
    bootstrap: Literal["full", "observed"] = "full"
    replicates: int = 1000
    seed: int = 0
    trap_response: Mapping[str, float] | Literal["estimate"] = field(default_factory=dict)
    small_counts: bool = False
    point_only: bool = False
