"""Clerical review: which pairs to show a person, and what their verdicts mean."""

# How a pair is known from one version to the next. The lesser (list, record) comes first.
PAIR_KEY = ("list_a", "record_a", "list_b", "record_b")
