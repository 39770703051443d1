import hashlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.lists import (
    FIELDS,
    HEADER,
    RECORDS,
    ROWS,
    as_csv,
    ingest_files,
    values_of,
)
from undercount.errors import GateError, InputError

ANY_ROW = st.tuples(
    st.sampled_from(["r1", "R1", "r2", "r3", "", "NA"]),
    st.sampled_from(["2025-01-17", "18 Jan 2025", "2025-02-30", ""]),
    st.sampled_from(["Ann", 'Line\n"break"', ""]),
    st.sampled_from(["case", "test", ""]),
    st.sampled_from([4, 4, 4, 4, 3, 5]),
).map(lambda row: [*row[:3], "F", row[3], "extra"][: row[4] + 1])


@given(st.lists(st.lists(ANY_ROW, max_size=8), min_size=1, max_size=3), st.booleans())
def test_rows_read_are_kept_filtered_or_rejected(tmp_path_factory, files, has_ids):
    texts = {
        as_csv(rows, ["record_id", "seen_on", "given", "sex", "status"]): rows for rows in files
    }
    ingested = ingest_files(
        tmp_path_factory.mktemp("rows"),
        *texts,
        fields={"given": "given_name", "sex": "sex"},
        tables={"study": {"periods": 2}},
        id="record_id" if has_ids else None,
        exclude={"status": "test"},
    )
    (summary,) = ingested.summaries
    assert summary.rows_read == sum(map(len, texts.values()))
    assert summary.rows_read == summary.rows_kept + summary.rows_filtered + summary.rows_rejected
    assert summary.rows_kept == ingested.records["record_id"].drop_nulls().n_unique()
    assert summary.rows_rejected == ingested.rejects.height
    kept, rejected = (
        each.select("extract", "row").rows() for each in (ingested.records, ingested.rejects)
    )
    assert len({*kept, *rejected}) == summary.rows_kept + summary.rows_rejected


def test_a_record_is_traced_to_its_file_and_row(tmp_path):
    first = ingest_files(tmp_path, as_csv()).records.row(0)
    assert first[:4] == ("a", "r1", hashlib.sha256(as_csv().encode()).hexdigest(), 2)


def test_the_summary_gives_the_missing_shares(tmp_path):
    missing = ingest_files(tmp_path, as_csv()).summaries[0].missing
    assert missing == {
        "date": 0,
        "given": 0,
        "family": 0,
        "born": 0.25,
        "sex": 0.25,
        "postcode": 0.25,
    }


def test_a_row_with_only_a_sex_has_nothing_to_link_on(tmp_path):
    ingested = ingest_files(tmp_path, as_csv([*ROWS, ["r5", "2025-01-13", "", "?", "", "F", ""]]))
    assert ingested.rejects.select("row", "reason").rows() == [(6, "nothing to link on")]


def test_supplied_links_need_the_person(tmp_path):
    text = "who,note\n007,a\n7.0,b\nNA,c\nAb-1,d\n"
    ingested = ingest_files(tmp_path, text, fields={}, id=None, date=None, person="who")
    assert ingested.records["person"].to_list() == ["7", "7", "ab-1"]
    assert ingested.rejects["reason"].to_list() == ["no person identifier"]


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"cases": {"ICD 10": ["f11*", "T40.1"]}}, ["r1", "r2"]),
        ({"cases": {"icd10": "F11*", "sex": "F"}}, []),
        ({"cases": {"sex": "F"}, "exclude": {"icd10": ""}}, ["r2"]),
        ({"exclude": {"icd10": ["T*", 304]}}, ["r1", "r3"]),
        ({"cases": {"icd10": "F11"}, "recode": {"icd10": {"304": "F11"}}}, ["r4"]),
    ],
)
def test_a_case_definition_filters_by_column_values(tmp_path, settings, kept):
    rows = [
        [*row, code] for row, code in zip(ROWS, ["F11.2", " t40.1", "NA", "304.0"], strict=True)
    ]
    text = as_csv(rows, [*HEADER, "ICD-10"]).replace(",F,", ",female,")
    ingested = ingest_files(tmp_path, text, **settings)
    assert ingested.records["record_id"].to_list() == kept
    assert ingested.summaries[0].rows_filtered == 4 - len(kept)


def test_a_missing_column_stops_the_run_unless_it_is_declared_absent(tmp_path):
    text = as_csv(header=[*HEADER[:-1], "Post Cod"])
    message = r"'postcode' is missing. Is it 'Post Cod'\?.*columns\.postcode.*lists\.a\.absent"
    with pytest.raises(GateError, match=message):
        ingest_files(tmp_path, text)
    ingested = ingest_files(tmp_path, text, absent=["postcode"])
    assert values_of(ingested) == [(*record[:-1], None) for record in RECORDS]


def test_a_column_may_have_had_several_headers(tmp_path):
    renamed = as_csv(ROWS[2:], [header.replace("given", "Forename") for header in HEADER])
    ingested = ingest_files(
        tmp_path, as_csv(ROWS[:2]), renamed, columns={"given": ["given", "Forename"]}
    )
    assert values_of(ingested) == RECORDS


def test_a_file_without_a_header_has_no_value_quoted(tmp_path):
    with pytest.raises(GateError, match="Add the header row") as refusal:
        ingest_files(tmp_path, as_csv(ROWS[1:], ROWS[0]))
    assert not any(value in str(refusal.value) for value in ROWS[0] if len(value) > 1)


def test_two_different_columns_under_one_header_are_refused(tmp_path):
    with pytest.raises(InputError, match="columns 3 and 8 are both headed 'given'"):
        ingest_files(tmp_path, as_csv([[*row, "x"] for row in ROWS], [*HEADER, "given"]))


@pytest.mark.parametrize("setting", [{"absent": ["postcod"]}, {"recode": {"postcod": {"1": "2"}}}])
def test_a_setting_for_an_unknown_column_suggests_the_nearest(tmp_path, setting):
    with pytest.raises(InputError, match="Did you mean 'postcode'"):
        ingest_files(tmp_path, as_csv(), **setting)


@pytest.mark.parametrize("name", ["*", "^.*$", "row", 'a"; DROP TABLE x; --', "0"])
def test_a_fields_name_is_only_a_name(tmp_path, name):
    fields = {name if field == "given" else field: kind for field, kind in FIELDS.items()}
    text = as_csv(header=[*HEADER[:2], *fields])
    assert values_of(ingest_files(tmp_path, text, text + "\n", fields=fields, id=None)) == RECORDS
