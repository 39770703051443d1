import unicodedata

import pytest

from undercount.errors import InputError
from undercount.study import load_study

TEXT = """\
[study]
name = "Köln"
[fields]
family = "family_name"
[lists."Süd"]
path = "a.csv"
"""


def load(folder, content):
    (folder / "study.toml").write_bytes(content)
    return load_study(folder / "study.toml")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" = ", "\xa0=\xa0").encode(),
        unicodedata.normalize("NFD", TEXT).encode(),
    ],
    ids=["bom", "utf-16", "cr", "no-break spaces", "decomposed"],
)
def test_a_study_file_means_the_same_however_it_was_saved(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, TEXT.encode())


def test_a_path_keeps_its_exact_characters(tmp_path):
    study = load(tmp_path, TEXT.replace("a.csv", "u\u0308.csv").encode())
    assert study.lists["Süd"].path == "u\u0308.csv"


def test_a_legacy_code_page_is_refused_by_line(tmp_path):
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        load(tmp_path, TEXT.encode("cp1252"))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('date_order = "dayfirst"', "Did you mean 'day_first'"),
        ('encoding = "ansi-ish"', "not a text encoding"),
        ('encoding = "hex"', "not a text encoding"),
        ('separator = ";;"', "one punctuation mark"),
        ("cases = { icd = [] }", "icd has no values"),
    ],
)
def test_a_bad_list_setting_is_explained(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, (TEXT + setting).encode())
