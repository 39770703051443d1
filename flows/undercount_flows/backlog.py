"""What a study's deployments were left with while nothing served them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

from undercount_flows.deployments import report_crash
from undercount_flows.target import Target

PAGE = 100
_LOST = "The service was killed during this run."
_MISSED = "Missed while the service was down. A later run covers it."


async def settle_backlog(target: Target, deployments: Sequence[UUID]) -> None:
    """Close the runs that died with an earlier runner, and keep one of those that were missed."""
    async with get_client() as client:
        for run in await _runs(client, deployments, ["PENDING", "RUNNING", "CANCELLING"]):
            await client.set_flow_run_state(run.id, Crashed(message=_LOST), force=True)
            report_crash(target, run, _LOST)
        now = datetime.now(UTC)
        missed = [
            run
            for run in await _runs(client, deployments, ["SCHEDULED"])
            if run.auto_scheduled and run.expected_start_time and run.expected_start_time < now
        ]
        # Each would read the same extracts.
        for run in missed[:-1]:
            await client.set_flow_run_state(run.id, Cancelled(message=_MISSED), force=True)


async def _runs(
    client: PrefectClient, deployments: Sequence[UUID], states: list[str]
) -> list[FlowRun]:
    """The deployments' runs in those states, oldest first."""
    wanted = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    )
    runs: list[FlowRun] = []
    while page := await client.read_flow_runs(
        flow_run_filter=wanted,
        sort=FlowRunSort.EXPECTED_START_TIME_ASC,
        limit=PAGE,
        offset=len(runs),
    ):
        runs += page
    return runs
