"""One list's extract: its visits, as records."""

import numpy as np
import polars as pl

from undercount.simulation.records.clerk import Clerk
from undercount.simulation.records.names import Culture
from undercount.simulation.records.population import START
from undercount.simulation.records.visits import Visits

# On a repeat visit the clerk may call up an earlier record, mistakes and all. So records agree
# more within a list than across lists.
COPIED = 0.25


def make_extract(
    people: pl.DataFrame,
    visits: Visits,
    culture: Culture,
    error_level: float,
    rng: np.random.Generator,
) -> pl.DataFrame:
    """`person`, `seen_on` and every field, in an order that says nothing about who is who."""
    count = len(visits.person)
    day = pl.lit(pl.Series(visits.day))
    true = people[visits.person].with_columns(
        family=pl.when(day >= pl.col("renamed_on")).then("new_family").otherwise("family"),
        postcode=pl.when(day >= pl.col("moved_on")).then("new_postcode").otherwise("postcode"),
    )
    clerk = Clerk(count, culture, error_level, rng)
    given, family = clerk.names(true["given"], true["family"])
    written = pl.DataFrame(
        {
            "given": given,
            "family": family,
            "born": clerk.birth_date(true["born"]),
            "sex": clerk.sex(true["female"]),
            "postcode": clerk.postcode(true["postcode"]),
            "health_number": clerk.health_number(true["health_number"]),
        }
    )
    copied = (np.diff(visits.person, prepend=-1) == 0) & (rng.random(count) < COPIED)
    original = np.maximum.accumulate(np.where(copied, 0, np.arange(count)))
    order = rng.permutation(count)
    return written[original[order]].with_columns(
        person=pl.Series(visits.person[order]),
        seen_on=pl.Series(np.datetime64(START) + visits.day[order].astype("timedelta64[D]")),
    )
