"""`run --prefect` on an embedded server. Joining a server is tested with the compose file."""

import json

import pytest

from tests.flows.processes import (
    PATIENCE,
    Background,
    free_port,
    is_running,
    undercount,
    wait_for,
    webhook,
)
from tests.flows.studies import make_study, numbers
from undercount.errors import InputError, TransientError
from undercount.stages import RunRequest, execute
from undercount_flows import run_flow


@pytest.mark.slow
def test_the_embedded_flow_gives_the_in_process_numbers_and_leaves_nothing_behind(tmp_path):
    study = make_study(tmp_path / "study")
    home, temporary = tmp_path / "home", tmp_path / "tmp"
    home.mkdir()
    temporary.mkdir()
    command = ["undercount", "run", study, "--prefect", "--json"]
    with Background(command, tmp_path / "run", {"HOME": home, "TMPDIR": temporary}) as process:
        (server,) = wait_for(process.descendants, "the server", running=[process])
        assert process.wait(PATIENCE) == 0, process.output
    assert not is_running(server)
    assert json.loads(process.out.read_text())["version"] == 1
    assert "Traceback" not in process.output
    assert "Prefect:" not in process.output
    assert [*home.iterdir(), *temporary.iterdir()] == []
    execute(RunRequest(study, tmp_path / "direct"))
    assert numbers(study.with_name("workspace")) == numbers(tmp_path / "direct")


def test_bad_settings_are_refused_before_a_server_starts(tmp_path):
    done = undercount("run", make_study(tmp_path, study='schedule = "weekly"'), "--prefect")
    assert (done.returncode, done.stdout) == (2, "")
    assert "study.schedule" in done.stderr
    assert "Prefect" not in done.stderr


def test_an_address_that_is_no_url_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", "localhost:4200")
    with pytest.raises(InputError, match="PREFECT_API_URL"):
        run_flow(RunRequest(make_study(tmp_path)))


def test_another_kind_of_server_is_bad_input(tmp_path, monkeypatch):
    with webhook() as other, pytest.raises(InputError, match="not a Prefect API"):
        monkeypatch.setenv("PREFECT_API_URL", other.url)
        run_flow(RunRequest(make_study(tmp_path)))


def test_an_absent_server_is_a_passing_fault_and_its_password_is_not_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://admin:s3cret@127.0.0.1:{free_port()}/api")
    monkeypatch.setattr("undercount_flows.server.JOIN_SECONDS", 0)
    with pytest.raises(TransientError, match="does not answer") as fault:
        run_flow(RunRequest(make_study(tmp_path)))
    assert "s3cret" not in str(fault.value)
