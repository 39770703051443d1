"""Prefect's settings, made through the environment so that child processes share them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

# The records are health data: nothing is reported to anyone, and no result is stored by Prefect.
_FIXED = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    "PREFECT_RESULTS_PERSIST_BY_DEFAULT": "false",
    "PREFECT_LOGGING_LOG_PRINTS": "false",
}
# An operator may set these otherwise.
_DEFAULTS = {
    "PREFECT_TASKS_DEFAULT_RETRIES": "3",
    "PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS": "5,30,120",
    "PREFECT_RUNNER_POLL_FREQUENCY": "5",
    "PREFECT_RUNNER_SERVER_MISSED_POLLS_TOLERANCE": "12",
    "PREFECT_LOGGING_CONFIG_PATH": str(Path(__file__).with_name("logging.yml")),
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}


@contextmanager
def environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set environment variables for the length of a block. `None` unsets one."""
    before = {name: os.environ.get(name) for name in values}
    _update(values)
    try:
        yield
    finally:
        _update(before)


@contextmanager
def prefect_environment(home: Path | None = None) -> Iterator[Path]:
    """Keep Prefect private, with its files in `home` or else a temporary folder. Yields which."""
    with TemporaryDirectory(prefix="undercount-", ignore_cleanup_errors=True) as temporary:
        home = home or Path(temporary)
        defaults = {name: value for name, value in _DEFAULTS.items() if name not in os.environ}
        files = {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": None, "PREFECT_PROFILE": None}
        with environment(defaults | _FIXED | files):
            yield home


@contextmanager
def prefect_settings() -> Iterator[None]:
    """Import Prefect and have it read the environment afresh, in case it was imported before."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    with SettingsContext(profile=get_settings_context().profile, settings=Settings()):
        try:
            yield
        finally:
            _send_what_is_queued()


def _send_what_is_queued() -> None:
    """Prefect sends logs and task states in the background, and would do the rest at exit.

    By then an embedded server is gone, and each attempt prints a traceback.
    """
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=30)


def _update(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
