"""Whole runs, since a difference in any later stage would show in the headline."""

import json
import shutil

import duckdb
import tomlkit

import undercount
from tests.ingest.styles import HOUSEHOLDS, clean_list, german_export


def plain(rows):
    return rows.write_csv().encode()


def headline(folder, **styles):
    folder.mkdir()
    shutil.copy(HOUSEHOLDS / "study.toml", folder)
    for name, save in styles.items():
        (folder / f"{name}.csv").write_bytes(save(clean_list(name)))
    return undercount.run(folder / "study.toml").headline


def test_german_upper_cased_and_reversed_files_give_exactly_the_clean_headline(tmp_path):
    clean = headline(tmp_path / "clean", a=plain, b=plain, c=plain)
    assert clean["estimate"] > clean["observed"] > 500
    assert clean == headline(
        tmp_path / "variants",
        a=german_export,
        b=lambda rows: rows.write_csv().upper().encode(),
        c=lambda rows: plain(rows.reverse()),
    )


def test_quotes_spaces_and_sql_stay_text(tmp_path, cli):
    nasty = 'x\'); DROP TABLE versions; -- "y" {0} $1 %s'
    folder = tmp_path / nasty
    folder.mkdir()
    names = {"a": f"a {nasty}", "b": f"b {nasty}"}
    for name, renamed in names.items():
        rows = clean_list(name).head(300)
        rows = rows.with_columns(
            (nasty + rows["sex"]).alias(f"area {nasty}"), record_id=nasty + rows["record_id"]
        )
        rows.rename({"family": f"family {nasty}"}).write_csv(folder / f"{renamed}.csv")
    settings = {
        "study": {"name": nasty, "strata": [f"area {nasty}"]},
        "fields": {"given": "given_name", f"family {nasty}": "family_name", "born": "date"},
        "lists": {name: {"path": f"{name}.csv", "id": "record_id"} for name in names.values()},
    }
    (folder / "study.toml").write_text(tomlkit.dumps(settings))

    assert cli("check", folder / "study.toml")[0] == 0
    status, output, _ = cli("run", folder / "study.toml", "--json")

    assert status == 0
    strata = {row["stratum"] for row in json.loads(output)["estimates"]}
    assert f"area {nasty}={nasty}F" in strata
    with duckdb.connect(folder / "workspace" / "warehouse.duckdb", read_only=True) as warehouse:
        links = warehouse.sql("SELECT study, list, record_id FROM record_links").fetchall()
    assert len(links) == 600
    assert (nasty, names["a"], nasty + clean_list("a")["record_id"][0]) in links
