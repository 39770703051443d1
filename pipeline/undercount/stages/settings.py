"""A study's settings: as stored, as published, and the parts that decide each result."""

from typing import Any

from undercount.ingest.reading.table import header_key
from undercount.study import Study
from undercount.study.model import IDENTIFYING_KINDS


def stored_settings(study: Study) -> dict[str, Any]:
    """The settings kept in the warehouse. Those left out change no number, and may be secret."""
    return study.model_dump(mode="json", exclude={"compute", "notify"})


def published_settings(study: Study) -> dict[str, Any]:
    """The stored settings, less the values of rules that may single people out."""
    settings = stored_settings(study)
    fields = [name for name, kind in study.fields.items() if kind in IDENTIFYING_KINDS]
    for each in settings["lists"].values():
        named = [*fields, *map(each["columns"].get, fields), each["id"], each["person"]]
        headers = {
            header_key(header)
            for entry in filter(None, named)
            for header in ([entry] if isinstance(entry, str) else entry)
        }
        for rule in ("cases", "recode", "exclude"):
            for column, values in each[rule].items():
                # An opt-out list may go by any column.
                if rule == "exclude" or header_key(column) in headers:
                    each[rule][column] = f"{len(values)} withheld"
    return settings


def deciding_settings(study: Study) -> dict[str, Any]:
    """The settings that can change a number. A file counts by its content, not by its path."""
    settings = stored_settings(study)
    del settings["gates"], settings["study"]["schedule"], settings["estimation"]["denominators"]
    for each in settings["lists"].values():
        del each["path"]
    return settings


def reading_settings(study: Study, list_name: str) -> list[object]:
    """The settings that decide how one list's files become records."""
    settings, frame = deciding_settings(study), study.study
    return [
        settings["lists"][list_name],
        settings["fields"],
        study.extras,
        sorted({*frame.stratifiers, *study.estimation.covariates}),
        [frame.needs_dates, frame.timezone, frame.start and frame.start.year, study.birth_field],
    ]


def linking_settings(study: Study) -> list[object]:
    """The settings that decide the links. The draws of missed ones keep to strata and windows."""
    return [
        deciding_settings(study)["linkage"],
        [study.column_of(name) for name in study.study.stratifiers],
        study.study.windows,
        study.study.seed,
    ]
