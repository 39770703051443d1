import re

from hypothesis import example, given
from hypothesis import strategies as st

from undercount_flows.names import prefect_name

NAMES = st.text(min_size=1, max_size=100)


def test_a_plain_name_is_kept():
    assert prefect_name("opioid-use-2025") == "opioid-use-2025"


@given(NAMES, NAMES)
@example("a/b", "a-b")
@example("ยาเสพติด", "ไวรัส")
def test_any_two_studies_get_valid_and_distinct_names(first, second):
    assert re.fullmatch("[a-z0-9][a-z0-9-]*", prefect_name(first))
    assert (prefect_name(first) == prefect_name(second)) == (first == second)
