"""Keeping users' text as text on Prefect's pages."""

import re

# Anything that Markdown might act on: a start other than a word, a list's number, a sign of
# emphasis, links, tags or entities, or an underscore at the edge of a word.
_MARKUP = re.compile(r"^\W|^\d+[.)]|[*`~\[\\&@|$]|<(?!\d)|://|www\.|(?<![^\W_])_|_(?![^\W_])", re.I)


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is. Prefect's pages read descriptions and cells as Markdown.

    Doubtful text goes in a code span, where not even a bare URL becomes a link.
    """
    text = " ".join(text.split())
    if not _MARKUP.search(text):
        return text
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}"
