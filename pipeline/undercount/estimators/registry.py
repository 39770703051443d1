"""Every estimator, registered once. Importing this loads neither numpy nor scipy."""

from collections.abc import Callable
from dataclasses import dataclass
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
    """

    name: str
    module: str
    summary: str
    min_lists: int = 2
    max_lists: int = MAX_LISTS
    min_periods: int = 1
    needs: Literal["repeats", "covariates"] | None = None
    default: bool = True
    scope: Literal["table", "pair", "list", "strata"] = "table"
    evidence: Literal["overlap", "repeats"] = "overlap"
    draws: Literal["rerun", "batch", "borrow"] = "rerun"

    def load(self, suffix: str = "") -> Callable[..., Any]:
        """Import the estimator's function, or its companion with this suffix."""
        module = import_module(f"undercount.estimators.{self.module}")
        function: Callable[..., Any] = getattr(module, self.name + suffix)
        return function


def _closed(name: str, summary: str, min_lists: int = 3) -> Estimator:
    return Estimator(name, "loglinear.closed", summary, min_lists=min_lists, draws="batch")


_REGISTERED = (
    Estimator(
        "independence",
        "loglinear.hierarchical",
        "Log-linear model of independent lists",
        draws="batch",
    ),
    Estimator(
        "loglinear",
        "loglinear.hierarchical",
        "A stated log-linear model, or the best by AIC or BIC",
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
