"""Tells other systems of task events, signed as Standard Webhooks prescribes."""

import random
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import aiohttp
import orjson
import structlog
from standardwebhooks import Webhook as Signer

from cordboard.base import jobs
from cordboard.base.clock import Clock
from cordboard.base.database import Connection
from cordboard.directory.catalog import Catalog, Webhook
from cordboard.directory.directory import Directory
from cordboard.policy.task import Change, Event
from cordboard.work.views import view_event, view_task

log = structlog.get_logger(__name__)

JOB = "webhook"
ATTEMPTS = 24  # With the default first wait, these span about three days.
_LONGEST_WAIT_S = 6 * 3600
_TIMEOUT = aiohttp.ClientTimeout(total=15)


async def enqueue_deliveries(
    connection: Connection, catalog: Catalog, changes: Iterable[Change]
) -> None:
    deliveries = []
    for change in changes:
        webhooks = catalog.tenants[change.task.tenant_id].webhooks
        for event in change.events if webhooks else ():
            kind = f"task.{event.event}"
            if wanting := [hook for hook in webhooks if not hook.events or kind in hook.events]:
                # Made once and stored, so that every attempt sends the same id and body.
                message = {"id": f"evt_{uuid.uuid4().hex}", "body": _body(change, event, catalog)}
                deliveries += [{"webhook": hook.id, **message} for hook in wanting]
    if deliveries:
        await jobs.enqueue(connection, JOB, deliveries)


def _body(change: Change, event: Event, catalog: Catalog) -> str:
    data = {"event": view_event(event, catalog), "task": view_task(change.task, catalog, event.at)}
    message = {"type": f"task.{event.event}", "timestamp": event.at, "data": data}
    return orjson.dumps(message, option=orjson.OPT_UTC_Z).decode()


class WebhookSender:
    def __init__(self, directory: Directory, clock: Clock, first_wait_s: float) -> None:
        self._directory = directory
        self._clock = clock
        self._first_wait_s = first_wait_s
        self._http = aiohttp.ClientSession(timeout=_TIMEOUT, cookie_jar=aiohttp.DummyCookieJar())
        self.outcomes: Counter[str] = Counter()

    async def deliver(self, job: Mapping[str, Any], earlier_attempts: int) -> timedelta | None:
        catalog = self._directory.catalog
        if job["webhook"] not in catalog.webhooks:
            catalog = await self._directory.refresh()
        webhook = catalog.webhooks.get(job["webhook"])
        if webhook is None:
            return None  # It has left the configuration.
        failure = await self._post(webhook, job["id"], job["body"])
        if failure is None:
            self.outcomes["delivered"] += 1
            return None
        attempt = earlier_attempts + 1
        facts = {"webhook": webhook.name, "id": job["id"], "attempt": attempt, "cause": failure}
        if attempt >= ATTEMPTS:
            self.outcomes["abandoned"] += 1
            log.error("webhook abandoned", **facts)
            return None
        self.outcomes["failed"] += 1
        log.warning("webhook failed", **facts)
        wait_s = min(self._first_wait_s * 2**earlier_attempts, _LONGEST_WAIT_S)
        return timedelta(seconds=wait_s * random.uniform(1, 1.2))

    async def close(self) -> None:
        await self._http.close()

    async def _post(self, webhook: Webhook, event_id: str, body: str) -> str | None:
        """Returns the cause of a failure, never with the URL, which may hold a secret."""
        now = self._clock()
        headers = {
            "content-type": "application/json",
            "user-agent": "Cordboard",
            "webhook-id": event_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Signer(webhook.secret).sign(event_id, now, body),
        }
        try:
            async with self._http.post(
                webhook.url, data=body.encode(), headers=headers, allow_redirects=False
            ) as response:
                return None if 200 <= response.status < 300 else f"HTTP {response.status}"
        except (aiohttp.ClientError, TimeoutError, ValueError) as error:
            return type(error).__name__
