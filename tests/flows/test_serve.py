"""`undercount serve` with a server of its own. The tests share one service; the last stops it."""

import json
import signal
import socket
from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import psutil
import pytest
from filelock import FileLock

from tests.flows.processes import (
    PATIENCE,
    Background,
    Prefect,
    free_port,
    is_running,
    undercount,
    wait_for,
    webhook,
)
from tests.flows.studies import MARKUP, make_study, numbers, published, record_values_in
from undercount.stages import RunRequest, execute

pytestmark = pytest.mark.slow
STAGES = ["ingest", "link", "split", "estimate", "publish"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Two studies being served, after the schedule of `timed` has fired once."""
    folder = tmp_path_factory.mktemp("serve")
    timed = make_study(
        folder / "timed", "timed", study='schedule = "* * * * *"\ntimezone = "Asia/Bangkok"'
    )
    asked = make_study(folder / "asked", "asked")
    home, port = folder / "home", free_port()
    home.mkdir()
    with webhook() as hook:
        environment = {
            "HOME": home,
            "UNDERCOUNT_WEBHOOK": hook.url,
            "PREFECT_RUNNER_POLL_FREQUENCY": 2,
            "PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS": 1,
        }
        command = ["undercount", "serve", timed, asked, "--port", port]
        with Background(command, folder / "serve", environment) as process:
            process.wait_for_output("Ready")
            prefect = Prefect(f"http://127.0.0.1:{port}/api", running=[process])
            yield SimpleNamespace(
                process=process,
                prefect=prefect,
                port=port,
                hook=hook,
                home=home,
                timed=timed,
                asked=asked,
                scheduled=prefect.first_scheduled_run("timed/run"),
            )


def workspace(study):
    return study.parent / "workspace"


def tasks_of(service, run, ending):
    """The run's tasks in order, once the server has recorded that the last ended as `ending`."""

    def recorded():
        tasks = service.prefect.of_run("task_runs", run)
        tasks.sort(key=lambda task: task["expected_start_time"])
        ends = [(task["name"].partition("-")[0], task["state_type"]) for task in tasks]
        return ends[-1:] == [ending] and tasks

    return wait_for(recorded, f"the task {ending}")


@contextmanager
def edited(path, change):
    before = path.read_text()
    path.write_text(change(before))
    try:
        yield
    finally:
        path.write_text(before)


def run_held_at_the_lock(service):
    """Start a run while the caller holds the workspace's lock. Returns it and its process."""
    waits = service.process.output.count("Waiting for another run")
    run = service.prefect.start("asked/run")
    wait_for(
        lambda: service.process.output.count("Waiting for another run") > waits,
        "the run to queue",
        running=[service.process],
    )
    (child,) = [
        each for each in service.process.descendants() if "spawn_main" in str(each.cmdline())
    ]
    return run, child


def test_a_schedule_fires_and_publishes(service):
    assert service.scheduled["state"]["message"] == "Published version 1."
    assert published(workspace(service.timed), "SELECT version, trigger FROM versions") == [
        (1, "schedule")
    ]
    (schedule,) = service.prefect.deployment("timed/run")["schedules"]
    assert schedule["schedule"]["timezone"] == "Asia/Bangkok"
    assert service.prefect.deployment("asked/run")["schedules"] == []


def test_the_flow_publishes_the_numbers_of_the_in_process_run(service, tmp_path):
    execute(RunRequest(service.timed, tmp_path))
    assert numbers(workspace(service.timed)) == numbers(tmp_path)


def test_each_stage_is_a_task_and_progress_is_in_the_runs_log(service):
    tasks = tasks_of(service, service.scheduled, ("publish", "COMPLETED"))
    assert [task["name"].partition("-")[0] for task in tasks] == STAGES
    logs = service.prefect.of_run("logs", service.scheduled)
    assert sum(line["message"].startswith("Linked ") for line in logs) == 1


def test_a_run_attaches_its_estimates(service):
    (artifact,) = service.prefect.of_run("artifacts", service.scheduled)
    rows = json.loads(artifact["data"])
    sql = "SELECT stratum, round(estimate, 1) FROM estimates WHERE headline AND version = 1"
    headlines = dict(published(workspace(service.timed), sql))
    headlines[f"` region={MARKUP} `"] = headlines.pop(f"region={MARKUP}")
    assert {row["stratum"]: row["estimate"] for row in rows[: len(headlines)]} == headlines
    assert len(rows) == len(numbers(workspace(service.timed)))


def test_a_rerun_through_the_api_publishes(service):
    run = service.prefect.run("timed/rerun", from_stage="estimate")
    assert run["state"]["message"] == "Published version 2."
    folder = workspace(service.timed)
    assert published(folder, "SELECT trigger FROM versions WHERE version = 2") == [("rerun",)]
    assert numbers(folder, 2) == numbers(folder, 1)


@pytest.mark.parametrize(
    "parameters", [{"version": "latest"}, {"version": 0}, {"from_stage": "everything"}]
)
def test_the_server_refuses_a_parameter_of_the_wrong_type(service, parameters):
    assert service.prefect.request("timed/rerun", **parameters).is_client_error


def test_a_caller_cannot_point_a_deployment_at_other_files(service, tmp_path):
    offered = service.prefect.deployment("timed/rerun")["parameter_openapi_schema"]["properties"]
    assert set(offered) == {"version", "from_stage", "accept_changes"}
    other = make_study(tmp_path)
    answer = service.prefect.request("timed/rerun", study=str(other), workspace=str(tmp_path))
    if not answer.is_client_error:
        assert service.prefect.ended(answer.json())["state_type"] != "COMPLETED"
    assert not list(tmp_path.rglob("*.duckdb"))


def test_a_tripped_gate_is_not_retried_and_reaches_the_webhook(service):
    execute(RunRequest(service.asked))
    with edited(service.asked.with_name("a.csv"), lambda text: "\n".join(text.split("\n")[:150])):
        run = service.prefect.run("asked/run")
        assert run["state_type"] == "FAILED"
        (task,) = tasks_of(service, run, ("ingest", "FAILED"))
        assert task["run_count"] == 1
        (event,) = [each for each in service.hook.received if each["flow_run"] == run["id"]]
        assert (event["event"], event["study"]) == ("gate", "asked")
        assert event["message"] == run["state"]["message"]
        accepted = service.prefect.run("asked/run", accept_changes=True)
    assert accepted["state"]["message"] == "Published version 2."
    assert published(workspace(service.asked), "SELECT trigger FROM versions") == [("manual",)] * 2


def test_a_killed_run_reaches_the_webhook_and_the_service_goes_on(service):
    workspace(service.asked).mkdir(exist_ok=True)
    with FileLock(workspace(service.asked) / ".lock"):
        run, child = run_held_at_the_lock(service)
        child.kill()
        assert service.prefect.ended(run)["state_type"] == "CRASHED"
    (event,) = wait_for(
        lambda: [each for each in service.hook.received if each["flow_run"] == run["id"]],
        "the webhook",
        running=[service.process],
    )
    assert event["event"] == "crashed"


def test_the_server_is_private(service):
    processes = [psutil.Process(service.process.pid), *service.process.descendants()]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert service.prefect.get("/admin/settings")["server"]["analytics_enabled"] is False
    own = f"http://127.0.0.1:{service.port}"
    for headers, status in [
        ({"Origin": own}, 200),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Host": "elsewhere.invalid"}, 403),
    ]:
        assert service.prefect.http.get("/health", headers=headers).status_code == status
    assert "<title>" in httpx.get(own, trust_env=False, follow_redirects=True, timeout=60).text


def test_a_workspace_is_served_once(service):
    second = undercount("serve", service.timed, "--port", 0)
    assert second.returncode == 2
    assert "being served already" in second.stderr


def test_a_taken_port_is_bad_input(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = undercount("serve", make_study(tmp_path), "--port", port)
    assert done.returncode == 2
    assert f"cannot listen on 127.0.0.1:{port}" in done.stderr
    assert "--port" in done.stderr


def test_two_studies_cannot_share_a_name(tmp_path):
    done = undercount("serve", make_study(tmp_path / "a"), make_study(tmp_path / "b"), "--port", 0)
    assert done.returncode == 2
    assert "both named 'small'" in done.stderr


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_a_signal_during_start_up_leaves_no_server(tmp_path, sent, status):
    command = ["undercount", "serve", make_study(tmp_path), "--port", 0]
    with Background(command, tmp_path / "serve") as process:
        (server,) = wait_for(process.descendants, "the server", running=[process])
        process.send_signal(sent)
        assert process.wait(PATIENCE) == status
        wait_for(lambda: not is_running(server), "the server's end")
    assert "Traceback" not in process.output


def test_a_signal_stops_everything_and_no_record_value_is_left_in_prefect(service):
    process = service.process
    workspace(service.asked).mkdir(exist_ok=True)
    with FileLock(workspace(service.asked) / ".lock"):
        run_held_at_the_lock(service)
        family = process.descendants()
        process.terminate()
        assert process.wait(PATIENCE) == 0
    wait_for(lambda: not any(map(is_running, family)), "every child's end")
    assert process.out.read_text() == ""
    assert "Traceback" not in process.output
    assert list(service.home.iterdir()) == []

    home = workspace(service.timed) / "prefect"
    files = [path for path in home.rglob("*") if path.is_file() and "page" not in path.parts]
    kept = b"".join(path.read_bytes() for path in files)
    assert b"Linked " in kept
    kept += (process.output + json.dumps(service.hook.received)).encode()
    assert record_values_in(kept, service.timed) == set()
    assert b"s3cret" not in kept
