"""Notes and findings as HTML. They quote list names, and put settings between backticks."""

import re
from collections.abc import Iterable
from unicodedata import bidirectional

from markupsafe import Markup

_REORDERING = {"R", "AL", "AN", "RLE", "RLO", "RLI", "LRE", "LRO", "LRI", "FSI"}


class Prose:
    """Escapes text, sets backticked words as code, and keeps awkward names whole.

    A name is awkward if it holds a backtick, or runs right to left and so would change places
    with the numbers and names beside it.
    """

    def __init__(self, names: Iterable[str]) -> None:
        awkward = sorted(filter(_is_awkward, names), key=len, reverse=True)
        either = "|".join(map(re.escape, awkward)) or "(?!)"
        self._pattern = re.compile(f"({either})|`([^`]+)`")

    def __call__(self, text: str) -> Markup:
        # Splitting gives plain text, a name, code, plain text and so on.
        forms = (Markup("{}"), Markup("<bdi>{}</bdi>"), Markup("<code>{}</code>"))
        pieces = enumerate(self._pattern.split(text))
        return Markup().join(forms[place % 3].format(piece) for place, piece in pieces if piece)


def _is_awkward(name: str) -> bool:
    return "`" in name or any(bidirectional(letter) in _REORDERING for letter in name)
