import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.lists import HEADER, RECORDS, ROWS, as_csv, ingest_files, values_of
from undercount.errors import InputError
from undercount.ingest import read_table
from undercount.ingest.reading import Reading, unpacking
from undercount.ingest.reading.splitting import Splitter

CLEAN = as_csv()
TOP, *LINES = CLEAN.splitlines(keepends=True)

FORMS = {
    "clean": CLEAN,
    "semicolons": as_csv(delimiter=";"),
    "tabs": as_csv(delimiter="\t"),
    "pipes": as_csv(delimiter="|"),
    "spaces and quotes": as_csv(delimiter=" ", quoting=csv.QUOTE_ALL),
    "declared separator": "sep=;\n" + as_csv(delimiter=";"),
    "all quoted": as_csv(quoting=csv.QUOTE_ALL),
    "space after separator": CLEAN.replace(",", ", "),
    "crlf": as_csv(lineterminator="\r\n"),
    "cr": as_csv(lineterminator="\r"),
    "doubled cr": as_csv(lineterminator="\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "title rows": "Cases in 2025\nExported:,2026-01-05\n\n" + CLEAN,
    "group names": "Record,,Person,,,,\n" + CLEAN,
    "empty rows": TOP + "\n" + LINES[0] + ",,,,,,\n  \n" + "".join(LINES[1:]) + "\n\n",
    "total row": CLEAN + "Total,4,,,,,\n",
    "total in a name column": CLEAN + ",,Summe:,4,,,\n",
    "footnotes": CLEAN + "\nProvisional figures\nSource: the registry,,,,,,\n",
    "row count of a database": CLEAN + "(4 rows affected)",
    "header repeated": TOP + "".join(LINES[:2]) + "\ufeff" + TOP + "".join(LINES[2:]),
    "header case and spacing": as_csv(header=[f" {h.upper().replace('_', ' ')} " for h in HEADER]),
    "columns reversed": as_csv([row[::-1] for row in ROWS], HEADER[::-1]),
    "rows reversed": as_csv(ROWS[::-1]),
    "upper case": CLEAN.upper(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": TOP + "".join(LINES).replace("\n", ",\n"),
    "quoted line breaks": as_csv([[*row, 'a,\n"b"'] for row in ROWS], [*HEADER, "note"]),
    "stray quotes": TOP.replace("\n", ",note\n") + "".join(LINES).replace("\n", ",5'10\" tall\n"),
    "last empty cells left out": TOP.replace("\n", ",note\n") + "".join(LINES),
    "row names of R": as_csv([[str(n), *row] for n, row in enumerate(ROWS, 1)]),
    "padded with NUL": CLEAN.replace("Anna", "Anna\0\0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_gives_the_clean_records(tmp_path, form):
    ingested = ingest_files(tmp_path, FORMS[form])
    assert values_of(ingested) == RECORDS
    assert ingested.summaries[0].rows_read == 4


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    text = as_csv([[*row, "two\nlines"] for row in ROWS], [*HEADER, "note"])
    ingested = ingest_files(tmp_path, "Title\n\n" + text.replace("r3", "\nr3"))
    assert ingested.records["row"].to_list() == [4, 5, 7, 8]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("r9,2025-03-03,Eva,Roth, von,1970-01-13,F,10115\n", "more cells than the header"),
        ("r9,2025-03-03,Eva,Roth, von,1970-01-13,F,\n", "more cells than the header"),
        ("r9,2025-03-03,EvaRoth,1970-01-13,F,10115\n", "fewer cells than the header"),
    ],
)
def test_a_row_whose_cells_have_slipped_is_rejected(tmp_path, line, reason):
    ingested = ingest_files(tmp_path, TOP + line + "".join(LINES))
    assert values_of(ingested) == RECORDS
    assert ingested.rejects.select("row", "reason").rows() == [(2, reason)]


def test_rows_that_all_have_an_unquoted_separator_are_not_read_askew(tmp_path):
    ingested = ingest_files(tmp_path, TOP + "r9,2025-03-03,Eva,Roth, von,1970-01-13,F,10115\n" * 5)
    assert ingested.summaries[0].reasons == {"more cells than the header": 5}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("Jürgen", '"Jürgen'),
        CLEAN.replace("Jürgen", '"').replace("Min", '"'),
        CLEAN[: CLEAN.index(", Jr")],
    ],
    ids=["runs to the next quote", "ditto marks", "cut inside quotes"],
)
def test_a_quote_that_would_swallow_rows_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"a1.csv: a quote opens in row [25] ") as refusal:
        ingest_files(tmp_path, text)
    assert "Jürgen" not in str(refusal.value)


def test_data_above_the_header_are_not_dropped_as_a_title(tmp_path):
    with pytest.raises(InputError, match="rows above it look like data"):
        ingest_files(tmp_path, "".join(LINES) + CLEAN)


def test_header_row_overrides_the_search(tmp_path):
    assert values_of(ingest_files(tmp_path, "".join(LINES) + CLEAN, header_row=5)) == RECORDS


def test_a_second_table_in_another_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 6 starts a second table"):
        ingest_files(tmp_path, CLEAN + FORMS["columns reversed"])


def test_the_surname_total_is_a_person(tmp_path):
    text = "family,given,born\nTotal,Ann,1980-01-13\nSum,,1981-01-13\n"
    (tmp_path / "t.csv").write_text(text)
    assert read_table(tmp_path / "t.csv")["family"].to_list() == ["Total", "Sum"]


@pytest.mark.parametrize("form", ["quoted line breaks", "crlf", "stray quotes", "title rows"])
@pytest.mark.parametrize("chunk", [61, 97])
def test_block_boundaries_change_nothing(tmp_path, monkeypatch, form, chunk):
    monkeypatch.setattr(unpacking, "CHUNK_BYTES", chunk)
    assert values_of(ingest_files(tmp_path, FORMS[form])) == RECORDS


CELLS = st.text(alphabet='ab é,;"\n\t#', max_size=4).map("x{}".format) | st.just("")


@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1), st.sampled_from(",;\t"))
def test_both_splitters_read_back_what_csv_wrote(rows, separator):
    rows = [["k", *row] for row in rows]
    text = as_csv(rows[1:], rows[0], delimiter=separator).encode()
    expected = [tuple(cell or None for cell in row) for row in rows]
    fast, slow = (Splitter(Reading(name="t"), separator, 4, 1) for _ in range(2))
    assert fast._split_regular(text).drop("row").rows() == expected
    assert next(slow._split_any(text)).drop("row").rows() == expected


@given(st.binary(max_size=60) | st.text('ab1,;" \t\r\n{[#=', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    try:
        table = read_table(path)
    except InputError as refusal:
        assert "any.csv" in str(refusal)
    else:
        assert table.height <= len(content)
