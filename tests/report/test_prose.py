from hypothesis import given
from hypothesis import strategies as st

from tests.report.pages import Page
from undercount.report.prose import Prose


def test_backticks_mark_code():
    assert Prose([])("Set `end` <now>.") == "Set <code>end</code> &lt;now&gt;."


def test_a_name_keeps_its_backticks_and_its_place():
    prose = Prose(["a`b`", "משטרה", "plain"])
    assert prose("a`b`, משטרה, plain") == "<bdi>a`b`</bdi>, <bdi>משטרה</bdi>, plain"


@given(st.text(alphabet="ab<>/&;'\"`{}$\\א", min_size=1))
def test_any_name_is_read_back_as_it_was(name):
    page = Page(Prose([name])(f"On {name} only."))
    assert page.text("head") == f"On {name} only."
    assert {tag for tag, _ in page.elements} <= {"bdi"}
