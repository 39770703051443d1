from datetime import date

import pytest

from tests.ingest.lists import make_study
from undercount.errors import InputError
from undercount.ingest import match_denominators, read_denominators, read_stratum_denominators

BY_SEX = {"all": 3000, "sex=F": 1000, "sex=M": 2000}


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "d.csv").write_text(text)
        return read_denominators(
            make_study(tables={"study": {"age_on": date(2025, 7, 1), **settings}}),
            tmp_path / "d.csv",
        )

    return read


def populations(frame):
    return dict(frame.select("stratum", "population").rows())


@pytest.mark.parametrize(
    "text",
    [
        "sex,population\nF,1000\nM,2000\n",
        "Residents\n\nSex;Population\nweiblich;1.000\nmännlich;2.000\nTotal;3.000\n",
        "stratum,population\nall,3000\nsex=F,1000\nsex=male,2000\n",
        "stratum,population\nF,1000\nM,2000\n",
        "area,sex,population\nN,F,400\nS,F,600\nN,M,2000\n",
        "area,sex,population\nN,F,400\nS,F,600\nTotal,F,1000\nN,M,2000\nTotal,M,2000\n",
    ],
)
def test_the_usual_layouts_give_the_same_populations(read, text):
    assert populations(read(text, strata=["sex"])) == BY_SEX


def test_a_study_without_strata_gets_the_sum(read):
    for text in ("population\n3000\n", "sex,population\nF,1000\nM,2000\nTotal,3000\n"):
        assert populations(read(text)) == {"all": 3000}


def test_a_stated_total_is_not_replaced_by_the_sum(read):
    assert populations(read("sex,population\nF,10\nall,25\n", strata=["sex"]))["all"] == 25


def test_ages_are_put_into_the_studys_bands(read):
    text = (
        "sex,age group,population\nF,under 10,1\nF,10–19,2\nF,20,4\nF,21-39,8\nF,40+,16\nF,all,31\n"
    )
    assert populations(read(text, strata=["sex"], age_bands=[20, 40])) == {
        "all": 31,
        "sex=F,age=<20": 3,
        "sex=F,age=20-39": 12,
        "sex=F,age=40+": 16,
    }


def test_labels_of_two_variables_are_read_in_any_order(read):
    text = 'stratum,population\n"age=<20, sex=f",7\n'
    assert populations(read(text, strata=["sex"], age_bands=[20]))["sex=F,age=<20"] == 7


def test_years_start_on_the_first_of_january(read):
    assert read("year,population\n2024,10\n2025,11\n").rows() == [
        (date(2024, 1, 1), "all", 10),
        (date(2025, 1, 1), "all", 11),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,people\n1,5\n", "no column 'population'"),
        ("age,population\n1,-5\n", "row 2, column 'population'"),
        ("age,population\n1,5\n1,6\n", "row 3: it repeats"),
        ("age,population\n15-24,5\n", "row 2, column 'age': the ages do not lie within"),
        ("stratum,population\nsex=F,5\n", "row 2, column 'stratum': this is no stratum"),
        ("year,population\nlast,5\n", "row 2, column 'year'"),
    ],
)
def test_a_bad_file_is_refused_by_row(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, age_bands=[20])


def test_populations_take_the_spelling_of_the_strata(tmp_path):
    (tmp_path / "d.csv").write_text("area,population\nNORTH,10\n1,5\n")
    found = read_stratum_denominators(tmp_path / "d.csv", ["area"])
    matched = match_denominators(found, ["all", "area=North", "area=01"])
    assert matched == {"all": 15, "area=North": 10, "area=01": 5}
    assert match_denominators({"sex=F": 7}, ["sex=female"]) == {"sex=female": 7}
