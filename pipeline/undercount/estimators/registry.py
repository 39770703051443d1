"""Every estimator, registered once. Importing this loads neither numpy nor scipy."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from importlib import import_module
from typing import Any, Literal

from undercount.errors import InputError

MAX_LISTS = 12


@dataclass(frozen=True)
class Estimator:
    """What the analysis and the command's help need to know of an estimator.

    Attributes:
        name: The public name, and the name of its function.
        module: Where the function is, within `undercount.estimators`. It takes a `CaptureTable`
            and `Options`, and returns an `Estimate`, a list of them, or an `Analysis`.
        summary: One line of help.
        title: A short name for people.
        method: A phrase that completes "Population size was estimated with ..." in a paper.
        min_lists: The fewest lists that it works with.
        max_lists: The most.
        min_periods: The fewest periods.
        needs: What else the table must carry.
        default: Whether it runs, on tables that suit it, when no method is named.
        scope: `table` gives one row, and is shown only the lists that hold someone. `pair` and
            `list` give a row for each, told apart by `model`, and are shown every list. `strata`
            is given all strata's tables by label, and gives a row for each and for their total.
        evidence: What it learns from: people on several lists, or people seen again by one list.
        draws: How it is carried over the linkage draws. `rerun` calls it on each draw with
            `Options.point_only`. `batch` calls `NAME_draws(table, draws, options)` for an array of
            estimates. `borrow` takes the spread of `independence`, for the slow estimators.
        shared_error: The correlation of its errors between strata, for the interval of their sum.
    """

    name: str
    module: str
    summary: str
    _: KW_ONLY
    title: str = ""
    method: str = ""
    min_lists: int = 2
    max_lists: int = MAX_LISTS
    min_periods: int = 1
    needs: Literal["repeats", "covariates"] | None = None
    default: bool = True
    scope: Literal["table", "pair", "list", "strata"] = "table"
    evidence: Literal["overlap", "repeats"] = "overlap"
    draws: Literal["rerun", "batch", "borrow"] = "rerun"
    shared_error: float = 0.0

    def load(self, suffix: str = "") -> Callable[..., Any]:
        """Import the estimator's function, or its companion with this suffix."""
        module = import_module(f"undercount.estimators.{self.module}")
        function: Callable[..., Any] = getattr(module, self.name + suffix)
        return function


def _closed(name: str, summary: str, min_lists: int = 3) -> Estimator:
    return Estimator(name, "loglinear.closed", summary, min_lists=min_lists, draws="batch")


_REGISTERED = (
    Estimator("petersen", "two_lists", "Lincoln-Petersen, for each pair of lists", scope="pair"),
    Estimator("chapman", "two_lists", "Petersen without its small-sample bias", scope="pair"),
    Estimator("hypergeometric", "hypergeometric", "Samples of fixed size", default=False),
    Estimator("sample_coverage", "sample_coverage", "Sample coverage, for independent lists"),
    Estimator(
        "sample_coverage_high",
        "sample_coverage",
        "Sample coverage adjusted for dependence, where coverage is high",
        min_lists=3,
    ),
    Estimator(
        "sample_coverage_low",
        "sample_coverage",
        "Sample coverage partly adjusted for dependence, where coverage is low",
        min_lists=3,
    ),
    Estimator(
        "robust_design",
        "robust.design",
        "Lists that reach different people, from repeats across periods",
        min_lists=1,
        min_periods=2,
        evidence="repeats",
    ),
    Estimator(
        "chao",
        "one_list",
        "Chao's lower bound for each list alone, from its repeat counts",
        min_lists=1,
        needs="repeats",
        scope="list",
        evidence="repeats",
    ),
    Estimator(
        "zelterman",
        "one_list",
        "Zelterman's estimate for each list alone, from its repeat counts",
        min_lists=1,
        needs="repeats",
        scope="list",
        evidence="repeats",
    ),
    Estimator(
        "graphical_average",
        "graphical.average",
        "Bayesian average over decomposable graphical models",
        min_lists=3,
        max_lists=6,
        default=False,
        draws="borrow",
    ),
    Estimator(
        "independence",
        "loglinear.hierarchical",
        "Log-linear model of independent lists",
        title="Independent lists",
        method="a log-linear model of independent lists (Darroch 1958)",
        draws="batch",
    ),
    Estimator(
        "loglinear",
        "loglinear.hierarchical",
        "A stated log-linear model, or the best by AIC or BIC",
        title="One log-linear model",
        method="a hierarchical log-linear model (Fienberg 1972)",
        draws="batch",
    ),
)

ESTIMATORS = {estimator.name: estimator for estimator in _REGISTERED}


def lookup(name: str) -> Estimator:
    """The estimator of this name. An unknown name is an error that suggests the nearest."""
    if name in ESTIMATORS:
        return ESTIMATORS[name]
    nearest = get_close_matches(name.lower(), ESTIMATORS, n=1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(ESTIMATORS)}."
    raise InputError(f"unknown estimator {name!r}. {hint}")
