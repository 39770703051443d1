import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from undercount_flows.markdown import as_text

PIECES = [*"a1é *_`~#>-+.)<\\\n", "<b>", "[y](/z)", "![", "&lt;", "<http://localhost>", "<1@a.b>"]


@pytest.mark.parametrize("text", ["sample_coverage_low", "sex=F,age=<20", "a + b:c", "2025-01-01"])
def test_ordinary_labels_are_left_alone(text):
    assert as_text(text) == text


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join).filter(str.strip))
def test_any_text_is_rendered_as_itself(text):
    paragraph, inline, _ = MarkdownIt().enable("strikethrough").parse(as_text(text))
    (shown,) = inline.children
    assert paragraph.type == "paragraph_open"
    assert shown.type in ("text", "code_inline")
    assert shown.content == " ".join(text.split())


@pytest.mark.parametrize("text", ["see http://localhost/a", "WWW.host.invalid", "a@host.invalid"])
def test_a_bare_address_is_not_made_a_link(text):
    assert as_text(text) == f"` {text} `"
