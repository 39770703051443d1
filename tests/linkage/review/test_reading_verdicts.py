import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.errors import InputError
from undercount.linkage.review.verdicts import contradiction, ordered, parse_verdict


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        (True, ["same", " Same ", "S", "yes", "Y", "TRUE", "1", "1.0", "match", "same person."]),
        (False, ["different", "D", "no", "0", "0,0", "FALSE", "non-match", "Not the same"]),
        (None, ["unsure", "?", "???", "not sure", "don’t know"]),
    ],
)
def test_verdicts_are_read_however_they_are_typed(meaning, spellings):
    assert [parse_verdict(text, "") for text in spellings] == [meaning] * len(spellings)


@pytest.mark.parametrize("text", ["same?", "0.5", "-1", "10", "x", "Smith's twin"])
def test_anything_else_is_refused_without_being_quoted(text):
    with pytest.raises(InputError, match="row 7: the verdict is not understood") as refusal:
        parse_verdict(text, "row 7")
    assert text not in str(refusal.value)


@given(st.lists(st.integers(0, 3), min_size=2, max_size=8))
def test_verdicts_from_a_true_grouping_never_contradict(people):
    records = [("a", str(i)) for i in range(len(people))]
    verdicts = {
        ordered(records[i], records[j]): people[i] == people[j]
        for i in range(len(people))
        for j in range(i)
    }
    assert contradiction(verdicts) == []


def test_a_chain_of_same_contradicts_a_different():
    a, b, c, d, e = (("list", name) for name in "abcde")
    verdicts = {(a, b): True, (b, c): True, (c, d): True, (b, e): True, (a, d): False}
    assert contradiction(verdicts) == [(a, d), (a, b), (b, c), (c, d)]
