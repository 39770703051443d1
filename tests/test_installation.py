"""The package works away from its checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_demo_runs_from_a_built_wheel(tmp_path):
    site = tmp_path / "site"
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *install, "--target", site, ROOT], check=True)
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    where = "from undercount.sqlfiles import FOLDER; print(FOLDER)"
    assert (
        Path(subprocess.check_output([sys.executable, "-c", where], **away).strip()).parent == site
    )
    assert "True size: 5,000" in subprocess.check_output([site / "bin/undercount", "demo"], **away)
    packaged = {path.relative_to(site) for path in site.glob("undercount*/**/*")}
    for folder in ("pipeline", "flows"):
        for path in (ROOT / folder).rglob("*.*"):
            assert "__pycache__" in path.parts or path.relative_to(ROOT / folder) in packaged
