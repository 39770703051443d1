"""Splink, trained by its documented recipe: a deterministic prior, sampled u, two EM passes."""

import logging
from collections.abc import Sequence

import polars as pl
import splink.comparison_library as cl
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

from benchmarks.linkage.extracts import Extracts

Rule = Sequence[str]  # the expressions on which two records must agree


def link(extracts: Extracts) -> dict[str, pl.Series]:
    """Each record's cluster at two thresholds, for a study of a few thousand records."""
    blocking = extracts.of_kind("given_name", "family_name", "date", "postcode", "identifier")
    linker = make_linker(extracts, [[field] for field in blocking], DuckDBAPI())
    train(linker, extracts, u_pairs=1e6)
    predictions = linker.inference.predict(threshold_match_probability=0.5)
    return {f"Splink at {level}": cluster(linker, predictions, level) for level in (0.5, 0.95)}


def make_linker(extracts: Extracts, rules: Sequence[Rule], database: DuckDBAPI) -> Linker:
    settings = SettingsCreator(
        link_type="dedupe_only",
        comparisons=[_comparison(field, kind) for field, kind in extracts.kinds.items()],
        blocking_rules_to_generate_predictions=[block_on(*rule) for rule in rules],
        retain_matching_columns=False,
    )
    records = database.register(extracts.records.select("unique_id", *extracts.kinds).to_arrow())
    return Linker(records, settings, log_level=logging.ERROR)


def train(
    linker: Linker, extracts: Extracts, *, u_pairs: float, passes: Sequence[Rule] = ()
) -> None:
    given, family, born = (
        extracts.of_kind(kind)[0] for kind in ("given_name", "family_name", "date")
    )
    certain = [[given, family, born]]
    for field in extracts.of_kind("postcode", "identifier"):
        certain += [[given, family, field], [given, born, field], [family, born, field]]
    linker.training.estimate_probability_two_random_records_match(
        [block_on(*rule) for rule in certain], recall=0.8
    )
    linker.training.estimate_u_using_random_sampling(max_pairs=u_pairs, seed=1)
    for rule in passes or ([born], [given, family]):
        linker.training.estimate_parameters_using_expectation_maximisation(
            block_on(*rule), estimate_without_term_frequencies=True
        )


def cluster(linker: Linker, predictions, threshold: float) -> pl.Series:
    clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(predictions, threshold)
    labels = pl.DataFrame(clusters.as_duckdbpyrelation().select("unique_id, cluster_id"))
    return labels.sort("unique_id")["cluster_id"]


def _comparison(field: str, kind: str):
    if kind in ("given_name", "family_name"):
        return cl.NameComparison(field)
    if kind in ("sex", "category"):
        comparison = cl.ExactMatch(field)
    elif kind == "text":
        comparison = cl.JaroWinklerAtThresholds(field)
    else:
        comparison = cl.LevenshteinAtThresholds(field, [1, 2] if kind == "date" else [1])
    return comparison.configure(term_frequency_adjustments=True)
