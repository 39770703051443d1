"""The UpSet plot (Lex et al. 2014): how many people each combination of lists holds."""

from dataclasses import dataclass

from undercount.report.published import Published

MOST_COMBINATIONS = 20


@dataclass(frozen=True)
class Combination:
    """The people on exactly these lists."""

    history: str
    lists: list[str]
    people: float


@dataclass(frozen=True, kw_only=True)
class Overlaps:
    """The counts as linked. `sizes` has each list's people, and `rest` the small combinations."""

    people: float
    on_several: float
    sizes: list[tuple[str, float]]
    shown: list[Combination]
    rest: list[Combination]


def overlaps(published: Published) -> Overlaps | None:
    """None if nobody was seen."""
    combinations = [
        Combination(row.history, row.lists, row.people)
        for row in published.window.histories
        if row.linkage == "as_linked" and row.people > 0
    ]
    if not combinations:
        return None
    combinations.sort(key=lambda each: (each.people, each.history), reverse=True)
    return Overlaps(
        people=sum(each.people for each in combinations),
        on_several=sum(each.people for each in combinations if len(each.lists) > 1),
        sizes=[
            (name, sum(each.people for each in combinations if name in each.lists))
            for name in published.lists
        ],
        shown=combinations[:MOST_COMBINATIONS],
        rest=combinations[MOST_COMBINATIONS:],
    )
