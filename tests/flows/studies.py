"""A small study whose record values occur nowhere else, so that any leak can be found."""

import csv
import random
import re
import string
from datetime import date, timedelta

import duckdb

# Stratum labels are published, so they must stay text wherever they are shown.
MARKUP = "<b>x</b> [y](/z) *w*"
SETTINGS = """
[study]
name = "{name}"
strata = ["region"]
{study}

[fields]
given = "given_name"
family = "family_name"
born = "date"

[lists.a]
path = "a.csv"
id = "id"

[lists.b]
path = "b.csv"
id = "id"

{tables}
"""


def make_study(folder, name="small", *, study="", tables="", people=500):
    """Write two lists that each hold 60% of the people. Returns the study file."""
    chance = random.Random(0)

    def word():
        return "Qz" + "".join(chance.choices(string.ascii_lowercase, k=8))

    everyone = [
        (
            word(),
            word(),
            date(1930, 1, 1) + timedelta(chance.randrange(20_000)),
            chance.choice(["north", MARKUP]),
        )
        for _ in range(people)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for registry in "ab":
        with (folder / f"{registry}.csv").open("w", newline="") as file:
            rows = [(word(), *person) for person in everyone if chance.random() < 0.6]
            csv.writer(file).writerows([("id", "given", "family", "born", "region"), *rows])
    path = folder / "study.toml"
    path.write_text(SETTINGS.format(name=name, study=study, tables=tables))
    return path


def record_values_in(content, study):
    """The study's ids, names and birth dates that occur in `content`, in any case."""
    text = content.decode("latin-1") if isinstance(content, bytes) else content
    shape = re.compile(r"qz[a-z]{8}|19\d\d-\d\d-\d\d")
    extracts = " ".join(path.read_text() for path in study.parent.glob("*.csv"))
    values = set(shape.findall(extracts.lower()))
    assert len(values) > 100
    return values & set(shape.findall(text.lower()))


def published(workspace, sql):
    with duckdb.connect(workspace / "results.duckdb", read_only=True) as results:
        return results.execute(sql).fetchall()


def numbers(workspace, version=1):
    """Every published estimate of a version."""
    sql = f"SELECT * EXCLUDE (study, version) FROM estimates WHERE version = {version} ORDER BY ALL"
    rows = published(workspace, sql)
    assert rows
    return rows
