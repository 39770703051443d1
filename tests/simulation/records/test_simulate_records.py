import json

import polars as pl
import pytest

from undercount.errors import InputError
from undercount.ingest import build_records, find_extracts, read_extract
from undercount.simulation.records import CULTURES, simulate_records
from undercount.study import load_study

FIELDS = ["given", "family", "born", "sex", "postcode"]


def records_of(simulated):
    folder = simulated.study.parent
    lists = [pl.read_csv(folder / f"{name}.csv", infer_schema=False) for name in simulated.lists]
    truth = pl.read_csv(simulated.truth, infer_schema=False)
    return pl.concat(lists, how="diagonal").join(truth, on="record_id", validate="1:1")


def people_on(records, name):
    return set(records.filter(list=name)["person"])


def true_pairs(records):
    pairs = records.join(records, on="person")
    return pairs.filter(pl.col("list") < pl.col("list_right"))


def petersen(first, second):
    return len(first) * len(second) / len(first & second)


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return simulate_records(tmp_path_factory.mktemp("default"), size=20_000)


def test_the_truth_describes_the_extracts(default):
    records = records_of(default)
    assert len(records) == default.records
    assert json.loads(default.truth.with_suffix(".json").read_text()) == {
        "population": 20_000,
        "observed": records["person"].n_unique(),
    }


@pytest.mark.parametrize("heterogeneity", [0, 1.0])
def test_lists_capture_the_stated_shares(tmp_path, heterogeneity):
    simulated = simulate_records(
        tmp_path, size=20_000, capture=[0.5, 0.2], heterogeneity=heterogeneity
    )
    records = records_of(simulated)
    first, second = people_on(records, "a"), people_on(records, "b")
    assert (len(first), len(second)) == pytest.approx((10_000, 4000), rel=0.04)
    # With exponential visit rates of means 1 and 1/4, P(on neither) is 1/(1 + 1 + 1/4).
    neither = 1 / 2.25 if heterogeneity else 0.5 * 0.8
    assert 1 - simulated.observed / 20_000 == pytest.approx(neither, abs=0.01)


def test_the_halves_of_a_list_are_independent_samples(default):
    visits = records_of(default).filter(list="a")
    early = pl.col("seen_on") < "2025-07-02"
    halves = (set(visits.filter(half)["person"]) for half in (early, ~early))
    assert petersen(*halves) == pytest.approx(20_000, rel=0.07)


def test_dependence_is_the_odds_ratio_of_the_first_two_lists(tmp_path):
    records = records_of(simulate_records(tmp_path, size=20_000, dependence=3))
    a, b = people_on(records, "a"), people_on(records, "b")
    odds_ratio = len(a & b) * (20_000 - len(a | b)) / (len(a - b) * len(b - a))
    assert odds_ratio == pytest.approx(3, rel=0.1)


def test_partial_coverage_triples_the_classic_estimate(tmp_path):
    simulated = simulate_records(tmp_path, size=20_000, capture=[0.6, 0.6], coverage=0.55)
    records = records_of(simulated)
    # Case II of Hardouin and Viallefont (2001): 6,050 for a population of 2,000.
    estimate = petersen(people_on(records, "a"), people_on(records, "b"))
    assert estimate == pytest.approx(60_500, rel=0.1)


def test_disjoint_lists_share_nobody(tmp_path):
    records = records_of(simulate_records(tmp_path, disjoint=True))
    assert records.group_by("person").agg(pl.col("list").n_unique())["list"].max() == 1


def test_lists_without_repeats_hold_a_person_once_and_say_so(tmp_path):
    simulated = simulate_records(tmp_path, size=1000, repeats=False)
    assert not records_of(simulated).select("list", "person").is_duplicated().any()
    assert not load_study(simulated.study).lists["a"].repeats


def test_without_errors_only_moves_and_new_names_differ(tmp_path):
    pairs = true_pairs(records_of(simulate_records(tmp_path, error_level=0)))
    differs = {field: pairs[field].ne_missing(pairs[f"{field}_right"]).mean() for field in FIELDS}
    assert differs["given"] == differs["born"] == differs["sex"] == 0
    assert 0 < differs["family"] < differs["postcode"] < 0.1


def test_true_pairs_show_each_kind_of_mistake(default):
    pairs = true_pairs(records_of(default))
    given, family, born = (pl.col(field) for field in FIELDS[:3])
    other_born = pl.col("born_right")
    mistakes = pairs.select(
        swapped=(given == pl.col("family_right")) & (family == pl.col("given_right")),
        nickname=(given == "Bob") & (pl.col("given_right") == "Robert"),
        initial=given.str.len_chars() == 1,
        half_a_surname=pl.col("family_right").str.starts_with(family + "-"),
        day_for_month=(born != other_born)
        & (born.str.tail(2) == other_born.str.slice(5, 2))
        & (born.str.slice(5, 2) == other_born.str.tail(2)),
        first_of_january=(born != other_born) & (born == other_born.str.head(4) + "-01-01"),
        placeholder=born == "1900-01-01",
    )
    assert all(count > 0 for count in mistakes.sum().row(0)), mistakes.sum()


def test_gaps_cluster_in_bad_records(default):
    records = records_of(default)
    without_birth_date = records.filter(pl.col("born").is_null())
    overall = records["postcode"].is_null().mean()
    assert without_birth_date["postcode"].is_null().mean() > 1.5 * overall


def test_there_are_households_and_twins(tmp_path):
    people = records_of(simulate_records(tmp_path, error_level=0)).unique("person")
    assert people.select("family", "postcode").is_duplicated().mean() > 0.25
    assert 20 < people.select("family", "postcode", "born").is_duplicated().sum() < 120


def test_larger_populations_have_more_names_and_the_same_commonest(tmp_path):
    small = records_of(simulate_records(tmp_path, size=2000, error_level=0))["family"]
    large = records_of(simulate_records(tmp_path, size=20_000, error_level=0))["family"]
    assert 3 < large.n_unique() / small.n_unique() < 9
    assert 0.004 < (large == "Smith").mean() < 0.012


@pytest.mark.parametrize("culture", CULTURES)
def test_every_record_is_ingested(tmp_path, culture):
    simulated = simulate_records(
        tmp_path,
        size=300,
        culture=culture,
        capture={"día a día": 0.5, "clinic": 0.4},
        identifier=True,
        lacks={"clinic": "postcode"},
        strata=["sex", "age"],
    )
    study = load_study(simulated.study)
    extracts = [read_extract(study, file) for file in find_extracts(study, tmp_path)]
    records = build_records(study, extracts).records
    assert len(records) == simulated.records
    assert records.filter(list="clinic")["field.postcode"].is_null().all()


def test_the_seed_decides_the_files(tmp_path):
    def written(seed):
        simulate_records(tmp_path, size=500, seed=seed, culture="polish")
        return {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    assert written(1) == written(1) != written(2)


@pytest.mark.parametrize("name", ["study.toml", "a.csv", "truth.csv"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        simulate_records(tmp_path, size=10)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "size must be"),
        ({"capture": [0.5, 1.5]}, "capture probability of list b"),
        ({"capture": {"../a": 0.5}}, "cannot name a list"),
        ({"capture": {"truth": 0.5}}, "cannot name a list"),
        ({"coverage": 0.1}, "coverage must be"),
        ({"error_level": float("nan")}, "error_level must be"),
        ({"culture": "spannish"}, "Did you mean 'spanish'"),
        ({"lacks": {"a": "postcod"}}, "Did you mean 'postcode'"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        simulate_records(tmp_path, **arguments)
    assert not list(tmp_path.iterdir())
