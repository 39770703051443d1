"""Making the lists' fields comparable: placeholders become missing, and names equally short."""

from dataclasses import replace
from functools import partial

import numpy as np

from undercount.linkage import placeholders
from undercount.linkage.arrays import Flags, Ints, hash_rows
from undercount.linkage.table import Field
from undercount.linkage.vocabulary import Vocabulary, encode_values
from undercount.study import Study
from undercount.threads import on_threads

NAMES = ("given_name", "family_name")
THINLY_SPREAD = ("date", "identifier", "postcode")
MOSTLY = 0.8


def cleaned(study: Study, fields: list[Field], lists: Ints) -> list[Field]:
    """The fields as they are compared."""
    variants = hash_rows(field.codes for field in fields)
    if sum(field.kind != "sex" for field in fields) < 2:
        # No other field can show that a frequent value is one frequent visitor's.
        variants = np.arange(len(lists), dtype=np.uint64)
    blanks = on_threads(study, partial(_placeholders, fields, variants), fields)
    fields = [_without(field, blank) for field, blank in zip(fields, blanks, strict=True)]
    unnamed = _unnamed(fields, variants)
    fields = [_without(field, unnamed) if field.kind in NAMES else field for field in fields]
    if telling := [field.codes for field in fields if field.kind != "sex"]:
        anonymous = placeholders.flooding(telling)
        fields = [field if field.kind == "sex" else _without(field, anonymous) for field in fields]
    return [_as_short_as_any_list(field, lists) for field in fields]


def _without(field: Field, records: Flags) -> Field:
    return replace(field, codes=field.codes * ~records) if records.any() else field


def _placeholders(fields: list[Field], variants: Ints, field: Field) -> Flags:
    """The records whose value of this field stands for "not known"."""
    blank = np.zeros(len(field.vocabulary), bool)
    if field.kind in THINLY_SPREAD:
        never, default = placeholders.sentinels(field.vocabulary.values)
        # Copies of a record are one frequent visitor's, unless the value looks like a default.
        people = np.where(default[field.codes], np.arange(len(variants), dtype=np.uint64), variants)
        blank |= never | placeholders.towering(field.codes, len(blank), people)
    # One name is no witness for the other, since both may be placeholders.
    kin = NAMES if field.kind in NAMES else ()
    others = sorted((f for f in fields if f is not field), key=lambda other: -other.strength)
    apart = [other for other in others if other.kind not in kin]
    for witnesses in {tuple(others[:3]), tuple(apart[:3])}:
        if field.kind != "sex" and len(witnesses) >= 2:
            beginnings, codes = field.vocabulary.prefixes(4), [other.codes for other in witnesses]
            initials = field.vocabulary.lengths == 1
            blank |= placeholders.fickle(field.codes, beginnings, codes) & ~initials
    return blank[field.codes]


def _unnamed(fields: list[Field], variants: Ints) -> Flags:
    """The records with a whole name, such as John Doe, that towers over all others."""
    names = [field.codes for field in fields if field.kind in NAMES]
    others = [field.codes > 0 for field in fields if field.kind in THINLY_SPREAD]
    if len(names) < 2 or not others:
        return np.zeros(len(variants), bool)
    buckets = (hash_rows(names) >> np.uint64(42)).astype(np.int32) * np.all(names, axis=0)
    # Copies of a record with nothing else on it cannot be assumed to be one person's visits.
    people = np.where(np.any(others, axis=0), variants, np.arange(len(variants), dtype=np.uint64))
    return placeholders.towering(buckets, 2**22, people)[buckets]


def _as_short_as_any_list(field: Field, lists: Ints) -> Field:
    """If a list has only initials, use only initials, so that agreement means one thing."""
    if field.kind not in NAMES:
        return field
    initials = np.bincount(lists, field.vocabulary.lengths[field.codes] == 1)
    if not (initials > MOSTLY * np.bincount(lists, field.codes > 0) + 1).any():
        return field
    codes, letters = encode_values(field.vocabulary.values.str.head(1))
    return replace(field, codes=codes[field.codes], vocabulary=Vocabulary(letters))
