"""What can only be settled with all the lists side by side."""

from collections.abc import Sequence

import polars as pl

from undercount import columns
from undercount.errors import InputError
from undercount.ingest.results import Extract, ListSummary
from undercount.ingest.values.codes import pad_codes
from undercount.ingest.values.kinds import CODE_KINDS
from undercount.ingest.values.labels import respell
from undercount.ingest.values.sex import ASSUMED_CODING
from undercount.study import Study

_MIN_SHARED_NAMES = 20
_MIN_AGREEMENT = 0.25


def harmonise(study: Study, name: str, values: pl.Series, extracts: Sequence[Extract]) -> pl.Series:
    """Give a code its leading zeros back, and a stratum or covariate its users' spelling."""
    if name in (*study.study.stratifiers, *study.estimation.covariates):
        recodes = [each.recode.get(name, {}) for each in study.lists.values()]
        stated = pl.Series([new for recode in recodes for new in recode.values()], dtype=pl.String)
        written = [each.rows[values.name] for each in extracts if values.name in each.rows]
        return respell(values, pl.concat([stated, *written]))
    return pad_codes(values) if study.fields[name] in CODE_KINDS else values


def check_sex_codes(study: Study, records: pl.DataFrame, summaries: Sequence[ListSummary]) -> None:
    """Refuse a coding taken by convention, if it gives most given names the other sex elsewhere."""
    fields = {kind: name for name, kind in reversed(study.fields.items())}
    assumed = [each.list for each in summaries if any(ASSUMED_CODING in n for n in each.notes)]
    if not assumed or not {"given_name", "sex"} <= fields.keys():
        return
    given, sex = columns.field(fields["given_name"]), pl.col(columns.field(fields["sex"]))
    usual = (
        records.filter(sex.is_in(["F", "M"]))
        .group_by(columns.LIST, given)
        .agg(female=(sex == "F").mean() > 0.5)
    )
    agreements = (
        usual.filter(pl.col(columns.LIST).is_in(assumed))
        .join(usual, on=given)
        .group_by(columns.LIST, other=f"{columns.LIST}_right")
        .agg(names=pl.len(), share=(pl.col("female") == pl.col("female_right")).mean())
    )
    for name, other, names, share in sorted(agreements.rows()):
        if names >= _MIN_SHARED_NAMES and share < _MIN_AGREEMENT:
            raise InputError(
                f"The list {name} seems to code sex the other way round: most given names have "
                f"the opposite sex on {other}. Say which code is which in "
                f'lists.{name}.recode.{fields["sex"]}, as {{ 1 = "F", 2 = "M" }}.'
            )
