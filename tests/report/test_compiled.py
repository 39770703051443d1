import os

from jinja2 import DictLoader, Environment

from undercount.report.compiled import template_cache


def render(settings):
    loader = DictLoader({"page": "{{ 6 * seven }}"})
    environment = Environment(loader=loader, bytecode_cache=template_cache(settings))
    return environment.get_template("page").render(seven=7)


def test_a_missing_folder_or_a_damaged_file_does_not_stop_a_report(tmp_path):
    settings = tmp_path / "page.py"
    settings.touch()
    assert render(settings) == "42"
    (tmp_path / "__pycache__").mkdir()
    render(settings)
    (compiled,) = (tmp_path / "__pycache__").iterdir()
    os.truncate(compiled, 40)
    assert render(settings) == "42"
    assert compiled.stat().st_size > 40
