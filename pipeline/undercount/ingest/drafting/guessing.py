"""Recognising columns: by their headers, then by their values, then by the other lists' values."""

from collections.abc import Sequence
from itertools import combinations, permutations

import polars as pl

from undercount.ingest.drafting.samples import ListSample, Sample
from undercount.ingest.drafting.vocabulary import (
    BORN,
    FAMILY,
    FIELD_KINDS,
    GIVEN,
    ID,
    NAME,
    PERSON,
    POSTCODE,
    SEEN,
    SEX,
    names_a_number,
    names_another_date,
    role_of,
    role_within,
)
from undercount.ingest.values.text import fold

_WORDS = r"^[\p{L}\p{M}][\p{L}\p{M}' .,-]*$"
_BIRTH_SPREAD_YEARS = 12  # birth dates spread over decades, and a registry's visits over years
_MIN_OVERLAP = 0.15
_MIN_SHARED_NAMES = 0.05
_MANY_VALUES = 20


def assign_roles(lists: Sequence[ListSample]) -> None:
    """Fill in each list's `roles`, and its `remarks` on columns that cannot be read as they are."""
    for each in lists:
        _by_header(each)
        _by_values(each)
    if not any(each.roles.keys() & {GIVEN, FAMILY, NAME} for each in lists):
        _names_by_shape(lists)
    for known, other in permutations(lists, 2):
        _by_overlap(known, other)
        _by_whole_names(known, other)
    _align_names(lists)
    for each in lists:
        _drop_unreadable(each)
        _find_id(each)
    if not _people_share_numbers(lists):
        for each in lists:
            each.roles.pop(PERSON, None)


def _by_header(found: ListSample) -> None:
    for sample in found.free:
        role = role_of(sample.header)
        if role and (role != ID or sample.is_unique):
            found.roles.setdefault(role, sample)
    for sample in found.free:
        if role_of(sample.header) is None and (role := role_within(sample.header)):
            found.roles.setdefault(role, sample)
    # Beside a given name, German `Name` and French `Nom` are the family name.
    if (name := found.roles.pop(NAME, None)) and not {GIVEN, FAMILY} <= found.roles.keys():
        lone = FAMILY if GIVEN in found.roles else GIVEN if FAMILY in found.roles else NAME
        found.roles[lone] = name


def _by_values(found: ListSample) -> None:
    for sample in found.free:
        if names_a_number(sample.header) or names_another_date(sample.header):
            continue
        if len(sample.dates) > 0.8 * sample.filled:
            years = sample.dates.dt.year().sort()
            spread = years[len(years) * 9 // 10] - years[len(years) // 10]
            # Any five-digit code can be read as a day number, but only dates fall in a few years.
            if spread < _BIRTH_SPREAD_YEARS and years[len(years) // 2] > 1990:
                found.roles.setdefault(SEEN, sample)
            elif sample.share(r"^\d{1,6}$") < 0.5:
                found.roles.setdefault(BORN, sample)
        elif sample.share(r"^\d+[-/.]\d+[-/.]\d+\b") > 0.8 and (problem := sample.problem("date")):
            found.remarks.append(problem)
        elif _is_sex(sample):
            found.roles.setdefault(SEX, sample)


def _is_sex(sample: Sample) -> bool:
    if sample.text.count() > 12 or sample.share(_WORDS) < 0.9 or sample.problem("sex"):
        return False
    sexes = sample.read("sex")
    return {"F", "M"} <= set(sexes.unique()) and sexes.is_in(["F", "M"]).sum() > 0.9 * sample.filled


def _names_by_shape(lists: Sequence[ListSample]) -> None:
    """With no header to go by, names are the columns of many words that another list shares."""
    first, *others = lists
    wordy = [
        sample
        for sample in first.free
        if sample.share(_WORDS) > 0.9
        and any(_overlap(sample, other) > _MIN_OVERLAP for each in others for other in each.free)
    ]
    fewest_first = sorted(wordy, key=lambda sample: sample.text.count())[-2:]
    first.roles |= zip((GIVEN, FAMILY) if len(wordy) > 1 else (NAME,), fewest_first, strict=False)


def _by_overlap(known: ListSample, other: ListSample) -> None:
    """Give `other` the fields of `known`, where it has a column of the same values or header."""
    roles = [role for role in known.roles if role in FIELD_KINDS and role not in (SEX, PERSON)]
    pairs = [
        (
            1.0
            if sample.header == known.roles[role].header
            else _overlap(known.roles[role], sample),
            role,
            sample,
        )
        for role in roles
        for sample in other.free
        if role_of(sample.header) is None
    ]
    for overlap, role, sample in sorted(pairs, key=lambda pair: -pair[0]):
        is_counter = role == POSTCODE and sample.is_unique and names_a_number(sample.header)
        if overlap > _MIN_OVERLAP and sample in other.free and not is_counter:
            other.roles.setdefault(role, sample)


def _by_whole_names(known: ListSample, other: ListSample) -> None:
    """If `other` has no name yet, find the column that has those of some of `known`'s people."""
    parts = [known.roles[role].values for role in (GIVEN, FAMILY, NAME) if role in known.roles]
    if not parts or other.roles.keys() & {GIVEN, FAMILY, NAME}:
        return
    theirs = _whole_names(pl.select(pl.concat_str(parts, separator=" ")).to_series())
    for sample in other.free:
        names = _whole_names(sample.values) if sample.share(_WORDS) > 0.9 else set()
        if len(names & theirs) >= max(_MANY_VALUES, _MIN_SHARED_NAMES * len(names)):
            other.roles.setdefault(NAME, sample)


def _whole_names(names: pl.Series) -> set[str]:
    """The names of several words, each in a form that does not depend on their order."""
    words = fold(names.drop_nulls()).str.extract_all(r"[\p{L}\p{M}]+")
    return set(words.filter(words.list.len() > 1).list.sort().list.join(" "))


def _overlap(one: Sample, other: Sample) -> float:
    """The share of the longer set of distinct values that the shorter one has too."""
    ours, theirs = (set(each.text.drop_nulls().str.strip_chars_start("0")) for each in (one, other))
    if min(len(ours), len(theirs)) < _MANY_VALUES:
        return 0.0
    return len(ours & theirs) / max(len(ours), len(theirs))


def _align_names(lists: Sequence[ListSample]) -> None:
    """Where some lists split the name, a full name is split for the others."""
    if any({GIVEN, FAMILY} <= each.roles.keys() for each in lists):
        for each in lists:
            lone = [role for role in (NAME, GIVEN, FAMILY) if role in each.roles]
            if len(lone) == 1 and each.roles[lone[0]].share("[ ,]") > 0.5:
                each.roles[GIVEN] = each.roles[FAMILY] = each.roles.pop(lone[0])
            elif NAME in lone:
                each.roles.setdefault(FAMILY, each.roles.pop(NAME))


def _drop_unreadable(found: ListSample) -> None:
    for role, sample in list(found.roles.items()):
        if role in FIELD_KINDS and (problem := sample.problem(FIELD_KINDS[role])):
            found.remarks.append(problem.replace("FIELD", role))
            del found.roles[role]


def _find_id(found: ListSample) -> None:
    for sample in found.free:
        is_code = sample.share(r"^\S*\d\S*$") == 1 and role_of(sample.header) is None
        is_placed = names_a_number(sample.header) or sample is found.samples[0]
        if sample.is_unique and is_code and is_placed:
            found.roles.setdefault(ID, sample)


def _people_share_numbers(lists: Sequence[ListSample]) -> bool:
    """Whether equal person numbers mean equal people. Each registry's own count from 1 does not."""
    numbered = [each for each in lists if PERSON in each.roles]
    for one, other in combinations(numbered, 2):
        shared = [
            role
            for role in (BORN, FAMILY, GIVEN, NAME)
            if role in one.roles and role in other.roles
        ]
        if shared:
            left, right = (_by_number(each, shared[0]) for each in (one, other))
            same = left.join(right, on="number").select(pl.col("value") == pl.col("value_right"))
            if same.to_series().sum() <= same.height / 2:
                return False
    return len(numbered) > 1


def _by_number(found: ListSample, role: str) -> pl.DataFrame:
    numbers, values = (
        found.roles[PERSON].read("identifier"),
        found.roles[role].read(FIELD_KINDS[role]),
    )
    return (
        pl.DataFrame({"number": numbers, "value": values})
        .drop_nulls()
        .unique("number", keep="first")
    )
