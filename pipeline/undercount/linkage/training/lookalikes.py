"""The kinds of pair that are two people and yet agree more than strangers do."""

from dataclasses import dataclass
from itertools import combinations

from undercount.linkage.encoding import Table

# Of the pairs within a household, about 1 in 100 are twins, and 1 in 300 share a given name.
TWINS, NAMESAKES = 0.01, 0.003
_OF_A_PLACE = ("postcode", "text", "category")


@dataclass(frozen=True, kw_only=True)
class Lookalike:
    """A class of non-matches. On the fields that it does not name, its pairs are strangers.

    Attributes:
        name: What the class is.
        fields: The fields whose levels are learnt for it.
        may_differ: Whether those fields can also disagree.
        expected: Whether the fields' kinds lead one to expect it. If not, the data must show it.
        personal: For a kind of relative, the field on which they agree as one person's records do.
        share: For a kind of relative, its usual share of the household class.
    """

    name: str
    fields: tuple[int, ...]
    may_differ: bool = False
    expected: bool = True
    personal: int | None = None
    share: float = 0.0


HOUSEHOLD = "household"


def lookalikes(table: Table) -> list[Lookalike]:
    """The classes to try: relatives first, then neighbours, then any two fields that go together."""
    usable = [i for i, field in enumerate(table.fields) if field.kind != "sex" and field.strength]
    usable.sort(key=lambda i: -table.fields[i].strength)
    places = tuple(i for i in usable if table.fields[i].kind in _OF_A_PLACE)
    classes = _relatives(table, usable, places)
    if len(places) > 2:
        classes.append(Lookalike(name="neighbours", fields=places, may_differ=True))
    for pair in combinations(usable[:7], 2):
        name = " with ".join(table.fields[i].name for i in pair)
        classes.append(Lookalike(name=name, fields=pair, expected=set(pair) <= set(places)))
    return classes


def _relatives(table: Table, usable: list[int], places: tuple[int, ...]) -> list[Lookalike]:
    given, born = table.first("given_name"), table.first("date")
    names = tuple(i for i in usable if table.fields[i].kind == "family_name")
    # An identifier may be a household's: a telephone or a policy number.
    numbers = tuple(i for i in usable if table.fields[i].kind == "identifier")
    if not places or (given is None and born is None) or len(names + places) < 2:
        return []
    both = given is not None and born is not None
    shared = names + places + (numbers if both else ())
    classes = [Lookalike(name=HOUSEHOLD, fields=shared, may_differ=True)]
    if both:
        classes.append(Lookalike(name="twins", fields=shared, personal=born, share=TWINS))
        classes.append(Lookalike(name="namesakes", fields=shared, personal=given, share=NAMESAKES))
    return classes
