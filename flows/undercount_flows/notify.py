"""Telling a webhook that a run has failed."""

import html
import os
import time
from typing import Literal

from undercount.errors import InputError
from undercount.study.service import NotifySettings, check_webhook
from undercount_flows.logs import log

WEBHOOK_VARIABLE = "UNDERCOUNT_WEBHOOK"
WAITS = (0, 1, 4)  # seconds before each attempt
MAX_MESSAGE = 2000

Event = Literal["gate", "bad_input", "failed", "crashed", "stopped"]
_VERBS = {
    "gate": "was stopped by a gate",
    "bad_input": "has bad input",
    "failed": "failed",
    "crashed": "crashed",
    "stopped": "is no longer served",
}


def webhook_of(settings: NotifySettings) -> str | None:
    """The study's webhook, or else the environment's."""
    if settings.webhook:
        return settings.webhook
    url = os.environ.get(WEBHOOK_VARIABLE, "").strip()
    try:
        return check_webhook(url) if url else None
    except ValueError as error:
        raise InputError(f"{WEBHOOK_VARIABLE}: {error}") from None


def notify(webhook: str | None, event: Event, *, study: str, message: str, run: str | None) -> None:
    """Post the event as JSON. A webhook that fails is logged, and never hides the run's error."""
    if webhook is None:
        return
    message = message[:MAX_MESSAGE]
    # Chat services show `text`, and read <...> in it as mentions and links.
    text = html.escape(f"undercount: {study} {_VERBS[event]}: {message}", quote=False)
    body = {"event": event, "study": study, "message": message, "flow_run": run, "text": text}
    if fault := _post(webhook, body):
        log.warning("The webhook was not notified (%s)", fault)


def _post(url: str, body: dict[str, str | None]) -> str | None:
    """The fault, if any, in words that leave out the URL: it may be a secret."""
    import httpx

    fault = None
    for wait in WAITS:
        time.sleep(wait)
        try:
            with httpx.stream("POST", url, json=body, timeout=10) as response:
                status = response.status_code
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            fault = type(error).__name__
            continue
        fault = None if response.is_success else f"status {status}"
        if status < 500 and status != 429:
            break
    return fault
