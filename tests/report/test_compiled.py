import os

from tests.small_study import command


def test_damaged_compiled_templates_are_made_again(small, tmp_path):
    page, temporary = small.run().report.read_text(), tmp_path / "temporary"
    temporary.mkdir()
    for _ in range(2):
        arguments = "report", small.path, "--output", tmp_path / "again.html"
        assert command(*arguments, env=os.environ | {"TMPDIR": str(temporary)}).returncode == 0
        assert (tmp_path / "again.html").read_text() == page
        compiled = list(temporary.glob("*/undercount-*"))
        assert min(path.stat().st_size for path in compiled) > 40
        for path in compiled:
            os.truncate(path, 40)
