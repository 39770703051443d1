import unicodedata

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.ingest.lists import (
    RECORDS,
    ROWS,
    as_csv,
    ingest_files,
    make_study,
    normalised,
    values_of,
)
from undercount import ingest
from undercount.errors import InputError
from undercount.ingest.values.text import fold_all
from undercount.study import parse_study


def two_lists(first, second, **tables):
    study = parse_study({"lists": {"a": {}, "b": {}}} | tables, "study.toml")
    frames = {"a": pl.DataFrame(first), "b": pl.DataFrame(second)}
    extracts = [ingest.extract_from_frame(study, name, frame) for name, frame in frames.items()]
    return ingest.build_records(study, extracts).records


@given(st.text(st.characters(max_codepoint=0x52F, categories=["L", "Zs", "Pd", "Nd"])))
@example("Straße ẞ Işık İpek ΟΔΥΣΣΕΥΣ Οδυσσεύς ǅ ΐ ŉ")
def test_case_and_unicode_form_make_no_difference(text):
    forms = [text, text.upper(), text.lower(), unicodedata.normalize("NFD", text), f"\xa0{text} "]
    assert len(set(fold_all(forms))) == 1


def test_names_lose_only_what_cannot_be_heard():
    written = ["  Mary\tAnn ", "O’Neill", "Ｊｏ\u200b", "J.", "Işık", "ISIK"]
    expected = ["mary ann", "o'neill", "jo", "j", "işik", "isik"]
    assert normalised("given_name", written) == expected


@pytest.mark.parametrize("marker", ["NA", "NULL", "null", "NaN", "nan", "None", "N/A", "\\N", "."])
def test_a_files_marker_for_missing_is_no_name(tmp_path, marker):
    rows = [[cell or marker for cell in row] for row in [*ROWS, ["r5", "", "", "", "", "", "1"]]]
    assert values_of(ingest_files(tmp_path, as_csv(rows))) == [(None,) * 5 + ("00001",), *RECORDS]


def test_na_in_capitals_among_ordinary_names_is_missing():
    assert normalised("family_name", ["Na", "Li", "Null", "NA"]) == ["na", "li", "null", None]


def test_a_list_can_name_its_own_markers():
    assert normalised("family_name", ["Null", "Doe", "Li"], missing=["null", "DOE"]) == [
        None,
        None,
        "li",
    ]


@pytest.mark.parametrize(
    "pair",
    [
        *("F M", "female Male", "w m", "weiblich männlich", "F H", "2 1", "2.0 1.0", "V M"),
        *("M H", "Mujer Hombre", "K M", "Ж М", "女 男", "2-Female 1-Male", "f. m.", "N M"),
    ],
)
def test_the_usual_spellings_of_sex_are_read(pair):
    assert normalised("sex", [*pair.split() * 5, "U", "unknown"]) == ["F", "M"] * 5 + [None, None]


def test_sex_as_0_and_1_needs_a_recode():
    with pytest.raises(InputError, match=r"coded 0 and 1.*lists\.a\.recode\.x"):
        normalised("sex", [0, 1, 1])
    assert normalised("sex", [0.0, 1.0], recode={"x": {"0": "M", "1": "female"}}) == ["M", "F"]


def test_many_unknown_spellings_of_sex_are_refused_without_quoting_them():
    with pytest.raises(InputError, match="3 values are no known spelling") as refusal:
        normalised("sex", ["Smith", "Jones", "Li", "F"])
    assert "Smith" not in str(refusal.value)


def test_sex_coded_against_the_convention_is_caught_by_the_given_names():
    names = {"given": [f"name{n}" for n in range(30)]}
    fields = {"given": "given_name", "sex": "sex"}
    letters = names | {"sex": ["F", "M"] * 15}
    assert two_lists(letters, names | {"sex": [2, 1] * 15}, fields=fields).height == 60
    with pytest.raises(InputError, match=r"other way round.*lists\.b\.recode\.sex"):
        two_lists(letters, names | {"sex": [1, 2] * 15}, fields=fields)


@pytest.mark.parametrize("kind", ["postcode", "identifier"])
def test_codes_are_the_same_whichever_list_lost_its_zeros(kind):
    clean, damaged = {"x": ["01067", "00501", "80331"]}, {"x": ["1067.0", "501", "8.0331E+4"]}
    for lists in ((clean, clean), (clean, damaged), (damaged, damaged)):
        assert two_lists(*lists, fields={"x": kind})["field.x"].to_list() == clean["x"] * 2


def test_codes_lose_their_spacing_and_spreadsheet_guards():
    written = ["SW1A 1AA", "943 476-5919", '="9434765919"', "'9434765919", "12E345"]
    assert normalised("identifier", written) == ["sw1a1aa", *["9434765919"] * 3, "12e345"]


def test_identifiers_rounded_by_a_spreadsheet_are_refused():
    with pytest.raises(InputError, match="last digits are lost"):
        normalised("identifier", ["1.23457E+12", "1,23458E+12"])


def test_strata_are_spelt_alike_in_every_list():
    first = {
        "x": ["a"] * 4,
        "area": ["North East", "01", "None", "2,5"],
        "sex": ["f", "m", "", "Q"],
    }
    second = {"x": ["a"] * 4, "area": ["NORTH  EAST.", "1.0", "n/a", "2.5"], "sex": [2, 1, 9, 1]}
    records = two_lists(first, second, fields={"x": "text"}, study={"strata": ["area", "sex"]})
    assert records["extra.area"].to_list() == [
        *("North East", "01", "None", "2.5"),
        *("North East", "01", None, "2.5"),
    ]
    assert records["extra.sex"].to_list() == ["F", "M", None, "Q", "F", "M", None, "M"]


def test_a_full_name_is_split_when_both_fields_take_it():
    fields = {"given": "given_name", "family": "family_name"}
    study = make_study(fields, id=None, date=None, columns={"given": "name", "family": "name"})
    frame = pl.DataFrame({"name": ["Roth, Eva Maria", "Jan Piet van der Berg", "Al Roth", "Cher"]})
    records = ingest.build_records(study, [ingest.extract_from_frame(study, "a", frame)]).records
    assert records.select("field.given", "field.family").rows() == [
        ("eva maria", "roth"),
        ("jan piet", "van der berg"),
        ("al", "roth"),
        (None, "cher"),
    ]
