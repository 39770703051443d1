from datetime import date, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.lists import as_csv, ingest_files, make_study, normalised
from undercount import ingest
from undercount.errors import InputError

BIRTHS = [date(1961, 3, 4), date(1984, 11, 23), date(1948, 1, 31), date(2001, 7, 5)]
YEAR = [date(2025, 1, 1) + timedelta(days) for days in range(0, 365, 3)]
FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%-m.%-d", "%Y年%-m月%-d日", "%Y%m%d", "%Y%m%d.0", "%Y-%b-%d"),
    *("%d/%m/%Y", "%d.%m.%Y", "%-d. %-m. %Y", "%d-%m-%Y", "%d%m%Y", "%-d%m%Y"),
    *("%m/%d/%Y", "%-m/%-d/%Y", "%m%d%Y", "%-m%d%Y"),
    *("%d/%m/%y", "%-m/%-d/%y", "%y-%m-%d", "%y%m%d", "%d%m%y", "%d-%b-%y"),
    *("%d %b %Y", "%B %-d, %Y", "%A, %d %B %Y", "%d%b%Y", "%d%b%Y:10:15:00", "%-dth of %B %Y"),
    *("%Y-%m-%d 00:00:00", "%Y-%m-%dT23:59:59.999Z", "%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d+01:00"),
    *("%Y-%m-%d 00:30:00 +0200", "%Y-%m-%d 08:00:00 CEST", "%d.%m.%Y 14:05 Uhr", "%d/%m/%Y, 14:05"),
    *("%-m/%-d/%Y 2:05:00 PM", "%a %b %d 10:00:00 UTC %Y", "%Y%m%d103000", "%Y%m%dT103000Z"),
]


def iso(days):
    return [str(day) for day in days]


def events(values, tables=None, **settings):
    study = make_study({"x": "text"}, tables, id=None, **settings)
    frame = pl.DataFrame({"seen_on": values}).with_columns(x=pl.lit("a"))
    return ingest.build_records(study, [ingest.extract_from_frame(study, "a", frame)])


@pytest.mark.parametrize("form", FORMATS)
def test_a_column_in_one_form_is_read(form):
    assert normalised("date", [day.strftime(form) for day in BIRTHS]) == iso(BIRTHS)
    assert events([day.strftime(form) for day in YEAR]).records["date"].to_list() == YEAR


@given(
    st.lists(st.dates(date(1900, 3, 1), date(2030, 1, 1)), min_size=1, max_size=6),
    st.sampled_from(["%d/%m/%Y", "%-m/%-d/%Y", "%Y%m%d", "%d%m%Y", "%m%d%Y", "%d %b %Y"]),
)
def test_dates_are_read_right_or_not_at_all(days, form):
    try:
        assert normalised("date", [day.strftime(form) for day in days]) == iso(days)
    except InputError as refusal:
        assert "lists.a.date_order" in str(refusal)


def test_month_names_of_other_languages_are_read():
    written = ["4. März 1961", "mar. 23 nov. 1984", "31 de enero de 1948", "5 juil. 2001"]
    assert normalised("date", written) == iso(BIRTHS)


@pytest.mark.parametrize("form", ["{}", "{}.0", "{},75"])
def test_spreadsheet_serials_are_read(form):
    serials = {45658: "2025-01-01", 25569: "1970-01-01", 36526: "2000-01-01", 3654: "1910-01-01"}
    assert normalised("date", [form.format(serial) for serial in serials]) == [*serials.values()]


def test_day_numbers_of_sas_are_not_taken_for_a_spreadsheets():
    with pytest.raises(InputError, match="SAS and Stata count from 1960"):
        events([str((day - date(1960, 1, 1)).days) for day in YEAR])


def test_years_and_months_alone_are_kept():
    assert normalised("date", ["1985", "1990.0", "198503"]) == ["1985", "1990", "1985-03"]


@pytest.mark.parametrize("values", [["01/02/2025", "03/04/2025"], ["01.02.2025"], ["01022025"]])
def test_ambiguous_dates_are_never_guessed(values):
    message = r"row 2, column 'seen_on': the dates are ambiguous.*lists\.a\.date_order"
    with pytest.raises(InputError, match=message):
        events(values)
    assert events(values, date_order="day_first").records["date"][0] == date(2025, 2, 1)
    assert events(values, date_order={"date": "month_first"}).records["date"][0] == date(2025, 1, 2)


def test_dates_that_read_alike_both_ways_need_no_setting():
    assert normalised("date", ["01/01/1980", "05/05/1990"]) == ["1980-01-01", "1990-05-05"]


def test_one_typing_error_does_not_settle_the_order():
    firsts = [f"01/{month:02}/2025" for month in range(1, 13)] * 20
    with pytest.raises(InputError, match="ambiguous"):
        events([*firsts, "01/21/2025"])


def test_a_column_in_two_orders_is_refused():
    with pytest.raises(InputError, match="some dates are day first and some month first"):
        events(["13/01/2025", "01/14/2025", "02/03/2025"])


def test_a_setting_that_the_dates_contradict_is_refused():
    with pytest.raises(InputError, match=r"the dates are month first, but lists\.a\.date_order"):
        events(["01/14/2025", "02/03/2025"], date_order="day_first")


def test_each_column_and_file_has_its_own_order(tmp_path):
    def delivery(number, seen, born):
        return as_csv([[number, seen, "A", "B", born, "F", "1"]])

    files = delivery(1, "13/01/2025", "02/14/1980"), delivery(2, "01/13/2025", "14/02/1980")
    records = ingest_files(tmp_path, *files).records
    assert records.select("date", "field.born").rows() == [(date(2025, 1, 13), "1980-02-14")] * 2


def test_dates_half_converted_by_a_spreadsheet_are_refused():
    half = [day.strftime("%Y-%d-%m 00:00:00" if day.day <= 12 else "%d/%m/%Y") for day in YEAR]
    with pytest.raises(InputError, match="swapped day and month"):
        events(half)


def test_malformed_birth_dates_are_kept_as_evidence():
    good = [day.strftime("%Y%m%d") for day in YEAR]
    found = normalised("date", ["19451332", "1945-02-30", "ca. 1950", "03/04/1980", *good])
    assert found[:4] == ["1945-13-32", "1945-02-30", "ca. 1950", "03/04/1980"]


def test_a_swapped_birth_date_is_malformed_as_in_its_clean_twin():
    good = [day.strftime("%d/%m/%Y") for day in YEAR]
    assert normalised("date", ["03/25/1945", *good])[0] == "1945-25-03"


def test_placeholders_for_no_date_are_missing():
    values = ["0000-00-00", "99/99/9999", "9999-12-31", "NaT", "30.12.1899", "0", "1980-01-13"]
    assert normalised("date", values) == [None] * 6 + ["1980-01-13"]


def test_a_column_that_holds_no_dates_is_refused():
    with pytest.raises(InputError, match="3 of 3 values are not dates"):
        normalised("date", ["Berlin", "Hamburg", "Bonn"])


def test_nobody_is_born_after_they_were_seen(tmp_path):
    rows = [[n, "2015-06-01", "A", "B", f"13 Jan {n}", "F", "1"] for n in (14, 20)]
    born = ingest_files(tmp_path, as_csv(rows)).records["field.born"]
    assert born.to_list() == ["2014-01-13", "1920-01-13"]


def test_only_times_in_utc_move_to_the_studys_zone():
    stamps = ["2024-12-31T23:30:00Z", "2024-12-31T23:30:00-05:00", "2024-12-31T00:00:00Z"]
    days = events(stamps, {"study": {"timezone": "Europe/Berlin"}}).records["date"]
    assert iso(days) == ["2025-01-01", "2024-12-31", "2024-12-31"]


def test_a_bad_event_date_rejects_the_row_only_if_dates_are_needed():
    values = ["2025-02-30", None, "soon", str(datetime(2025, 1, 13))]
    assert events(values).records["date"].to_list() == [None, None, None, date(2025, 1, 13)]
    rejects = events(values, {"study": {"periods": 2}}).rejects.select("row", "reason").rows()
    assert rejects == [(2, "malformed date"), (3, "no date"), (4, "malformed date")]
