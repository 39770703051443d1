"""`[lists.NAME]` and `[gates]`: where each list's extracts are, and how to read them."""

from pydantic import Field

from undercount.study.section import Section


class ListSettings(Section):
    """One registry."""

    path: str | None = None  # None only when Python passes the list as a frame
    id: str | None = None
    date: str | None = None
    person: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    repeats: bool = True


class GateSettings(Section):
    """How far an extract may stray before a run refuses to publish."""
