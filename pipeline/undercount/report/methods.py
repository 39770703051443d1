"""The facts that the methods paragraph states. Each comes from the version's own rows."""

from dataclasses import dataclass

from undercount.estimators.registry import ESTIMATORS
from undercount.report.published import Published


@dataclass(frozen=True, kw_only=True)
class Methods:
    """What a version did, as far as its settings alone do not say."""

    estimator: str
    fields: list[str]
    links_supplied: bool
    error_bases: list[str]
    stratifiers: list[str]


def estimator_title(name: str) -> str:
    """What the registry says of an estimator; nothing if it no longer has it."""
    return ESTIMATORS[name].summary if name in ESTIMATORS else ""


def describe(published: Published) -> Methods:
    headline = published.window.headline
    lists = published.settings.get("lists", {}).values()
    stratifiers = list(published.setting("study", "strata", []))
    if published.setting("study", "age_bands") and "age" not in stratifiers:
        stratifiers.append("age")
    return Methods(
        estimator=headline.estimator if headline else "",
        fields=list(published.settings.get("fields", {})),
        links_supplied=bool(lists) and all(settings.get("person") for settings in lists),
        error_bases=sorted({row.basis for row in published.linkage_quality}),
        stratifiers=stratifiers,
    )
