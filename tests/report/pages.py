"""Reads a report as its reader would, without a browser."""

from html.parser import HTMLParser

from undercount.report import render_report


class Page(HTMLParser):
    """A report's elements, its text by section, and the text of each table row by section."""

    def __init__(self, html):
        super().__init__()
        self.html, self.elements = html, []
        self._text, self._rows, self._section, self._tag, self._row = {}, {}, "head", "", None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        self.elements.append((tag, dict(attrs)))
        if tag in ("section", "nav"):
            self._section = dict(attrs).get("id", tag)
        if tag == "tr":
            self._row = []
            self._rows.setdefault(self._section, []).append(self._row)
        if tag in ("td", "th", "dt", "dd", "li", "sup"):
            self.handle_data(" ")

    def handle_endtag(self, tag):
        if tag == "tr":
            self._row = None

    def handle_data(self, data):
        if self._tag != "style":
            self._text.setdefault(self._section, []).append(data)
            if self._row is not None:
                self._row.append(data)

    @property
    def sections(self):
        return [attrs["id"] for tag, attrs in self.elements if tag == "section"]

    def text(self, section):
        return _squeezed(self._text[section])

    def rows(self, section):
        return [_squeezed(row) for row in self._rows[section]]


def _squeezed(pieces):
    return " ".join("".join(pieces).split())


def page_of(results):
    return Page(render_report(results.store(), results.study, 1))
