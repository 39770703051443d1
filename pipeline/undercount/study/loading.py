"""Reading a study file, with errors that name the key and the remedy."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from undercount.errors import InputError
from undercount.study.model import Study

MAX_STUDY_BYTES = 2**20
_PATH_KEYS = ("path", "denominators")
_PLAINER = {
    "missing": "this key is required. Add it.",
    "tuple_type": 'give a list in brackets, even of one: ["a"].',
    "date_from_datetime_parsing": "this is no date. Write it as 2025-01-31.",
}
# No-break spaces that text copied from a web page has in its indentation and around `=`.
_BEFORE_VALUE = re.compile(r"^[\w\s.-]*=\s*")


def load_study(path: Path) -> Study:
    """Read and validate the study file at `path`."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the study file ({error.strerror}). Check the path, or draft a "
            "study file with `undercount init`."
        ) from None
    if len(content) > MAX_STUDY_BYTES:
        raise InputError(f"{path}: over 1 MiB, so not a study file. Name the study's .toml file.")
    try:
        settings = _composed(tomllib.loads(_decode(content, path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, a date is written "
            f"2025-01-31, and a Windows path needs / or single quotes.{_if_extract(path)}"
        ) from None
    return parse_study(settings, str(path))


def parse_study(settings: Mapping[str, Any], source: str) -> Study:
    """Validate settings that have the study file's shape. Errors name `source`."""
    try:
        return Study.model_validate(dict(settings))
    except ValidationError as error:
        problems = []
        for problem in error.errors(include_input=False):
            key = ".".join(str(part) for part in problem["loc"])
            message = problem["msg"].removeprefix("Value error, ")
            message = _PLAINER.get(problem["type"], message)
            message += _where_it_belongs(message)
            problems.append(f"{source}: {key}: {message}" if key else f"{source}: {message}")
        raise InputError("\n".join(problems)) from None


def _where_it_belongs(message: str) -> str:
    """A key that is added at the end of the file falls under whichever table comes last."""
    for table, field in Study.model_fields.items():
        for key in getattr(field.annotation, "model_fields", ()):
            if message.startswith(f"unknown key {key!r}"):
                return f" {key} belongs under [{table}]."
    return ""


def _if_extract(path: Path) -> str:
    hint = " If it is an extract, draft a study file from it with `undercount init`."
    return hint * (path.suffix.lower() != ".toml")


def _decode(content: bytes, path: Path) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8. Save the file as UTF-8.{_if_extract(path)}"
        ) from None
    lines = re.split(r"\r\n?|\n", text)
    return "\n".join(_BEFORE_VALUE.sub(_plain_spaces, line).rstrip("\xa0") for line in lines)


def _plain_spaces(found: re.Match[str]) -> str:
    return found[0].replace("\xa0", " ")


def _composed(value: Any) -> Any:
    """Names with their accents in one form, however an editor saved them. Paths stay exact."""
    if isinstance(value, dict):
        return {
            _composed(key): each if key in _PATH_KEYS else _composed(each)
            for key, each in value.items()
        }
    if isinstance(value, list):
        return [_composed(each) for each in value]
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value
