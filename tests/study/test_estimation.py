import pytest

from undercount.errors import InputError
from undercount.estimators.options import Options
from undercount.study import parse_study


def estimation(**settings):
    lists = {name: {"path": f"{name}.csv", "person": "id"} for name in ("clinic", "police", "lab")}
    return parse_study({"lists": lists, "estimation": settings}, "study.toml").estimation


def test_no_settings_are_the_estimators_defaults():
    assert estimation().options(seed=4) == Options(seed=4)


def test_every_choice_reaches_the_estimators():
    choices = {
        "methods": ("loglinear", "robust_design"),
        "headline": "robust_design",
        "model": "clinic*lab",
        "criterion": "bic",
        "max_order": 2,
        "level": 0.9,
        "interval": "bootstrap",
        "bootstrap": "observed",
        "replicates": 200,
        "trap_response": {"clinic": 0.8},
        "small_counts": True,
        "max_unseen": 5000,
    }
    assert estimation(**choices).options(seed=1) == Options(seed=1, **choices)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": ["chapman"]}, "Did you mean 'methods'"),
        ({"methods": "chapmen"}, "Did you mean 'chapman'"),
        ({"methods": ["m0", "m0"]}, "twice"),
        ({"headline": "robust"}, "robust_design"),
        ({"interval": "profil"}, "Did you mean 'profile'"),
        ({"level": 95}, "such as 0.95"),
        ({"replicates": 0}, "20 to 100,000"),
        ({"model": "clinic*polise"}, "Did you mean 'police'"),
        ({"trap_response": 0.8}, "a number per list"),
        ({"trap_response": {"clinik": 0.8}}, "Did you mean 'clinic'"),
        ({"trap_response": {"clinic": 0}}, "above 0"),
    ],
)
def test_a_bad_setting_is_refused_with_the_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        estimation(**settings)
