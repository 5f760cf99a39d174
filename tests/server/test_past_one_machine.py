"""A read replica, traces, and an upgrade beside a running node."""

import asyncio
from contextlib import ExitStack
from urllib.parse import urlsplit

import asyncpg
import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from structlog.testing import capture_logs

from cordboard.base.database import Database, Lock
from cordboard.base.errors import Conflict, Invalid
from cordboard.base.migrations import migrate, revision_of
from cordboard.base.replica import Replica, open_standby
from tests.support.cluster import Pair, Postgres
from tests.support.configs import config
from tests.support.receivers import running_receiver
from tests.support.server import PASSWORD, Server, eventually, execute

# A change that the totals have yet to count. It commits with no standby.
UNCOUNTED = "SET synchronous_commit = local; UPDATE tasks SET status = 'held', line_id = NULL"


async def problem_of(primary_url, standby_url):
    """With the right standby, and the wrong database there."""
    primary = await Database.open(primary_url, 2)
    standby = await open_standby(urlsplit(standby_url)._replace(path="/template1").geturl())
    [part] = await Replica(primary, standby).parts()
    for each in (primary, standby):
        await each.close()
    return str(part)


def test_lists_and_exports_go_to_a_replica_that_has_caught_up(programs, tmp_path):
    def count():
        api = server.api("sue")
        api.post("/tasks", json={"solution": "Service"})
        exported = api.get("/tasks/export?format=csv").text.count("\n") - 1
        assert api.get("/trace?solution=Service&from=1d").is_success
        assert api.get("/tasks").json()["total"] == exported
        return exported

    def is_well():
        parts = server.api().get("/health").json()["parts"]
        return next(each["ok"] for each in parts if each["name"] == "replica")

    with Postgres(programs) as primary, ExitStack() as stack:
        standby = Postgres(programs).follow(primary)
        stack.callback(standby.__exit__)
        environment = {"CORDBOARD_REPLICA_URL": standby.url}
        with Server(tmp_path, "--database-url", primary.url, environment=environment) as server:
            server.apply(config("ada"))
            eventually(is_well)
            assert count() == 1
            scans = (
                "SELECT seq_scan + idx_scan > 0 FROM pg_stat_user_tables WHERE relname = 'tasks'"
            )
            eventually(lambda: count() and standby.ask(scans) == "t")
            assert "of this database" in asyncio.run(problem_of(primary.url, standby.url))
            so_far = count()
            standby.ask("SELECT pg_wal_replay_pause()")
            assert (count(), is_well()) == (so_far + 1, False)
            standby.stop()
            assert count() == so_far + 2


def test_a_replica_url_that_is_none_is_refused():
    with pytest.raises(Invalid, match="REPLICA_URL"):
        asyncio.run(open_standby("db2"))


def test_without_its_synchronous_standby_a_node_says_why_it_stores_nothing(programs, tmp_path):
    def capture():
        return server.api().post("/tasks", json={"solution": "Service"})

    with Pair(programs) as pair, Server(tmp_path, "--database-url", pair.url) as server:
        server.apply(config("ada"))
        browser = server.api("sue")
        browser.post("/session", json={"name": "sue", "password": PASSWORD}).raise_for_status()
        browser.auth = None
        capture()
        pair.standby.stop()
        try:
            first = capture()
            assert first.status_code == 503
            assert "may have been stored" in first.json()["detail"]
            assert server.api().get(f"{server.url}/readyz").status_code == 503
            assert "synchronous standby" in server.api().get("/health").text
            assert "synchronous standby" in capture().json()["detail"]
            assert server.api("ada").get("/me").status_code == 200  # Her first call is audited.
            assert browser.get("/tasks").status_code == 200  # It would renew her session.
            execute(pair.primary.url, UNCOUNTED)
            assert browser.get("/reports").json()["is_behind"]
            assert [browser.get(path).status_code for path in ("/team", "/waits")] == [200, 200]
            lone = server.api().patch("/me/settings", json={"timezone": "UTC"})
            assert "synchronous standby" in lone.json()["detail"]
            login = server.api().post("/session", json={"name": "ada", "password": PASSWORD})
            assert login.status_code == 503
            with capture_logs() as logged:
                asyncio.run(migrate(pair.url))
            assert "lacks its synchronous standby" in logged[0]["event"]
        finally:
            pair.standby.start()
        eventually(lambda: capture().status_code == 201)


def test_a_request_is_a_span_in_its_callers_trace_and_names_no_secret(database_url, tmp_path):
    parent = {"traceparent": f"00-{'ab' * 16}-{'cd' * 8}-01"}
    with running_receiver("collector") as collector:
        environment = {
            "CORDBOARD_TRACES": "true",
            "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": collector.hook["url"],
            "OTEL_BSP_SCHEDULE_DELAY": "50",
            "no_proxy": "127.0.0.1",
        }
        with Server(tmp_path, "--database-url", database_url, environment=environment) as server:
            server.api().get("/tasks/secret?q=secret", headers=parent)
            body = collector.received.get(timeout=20)[2]
    [span] = ExportTraceServiceRequest.FromString(body).resource_spans[0].scope_spans[0].spans
    assert (span.name, span.trace_id.hex()) == ("GET /api/v1/tasks/{task_id}", "ab" * 16)
    assert b"secret" not in body


async def test_no_database_is_upgraded_under_a_running_node(empty_database_url):
    await migrate(empty_database_url, "0007")
    node = await asyncpg.connect(empty_database_url)
    await node.execute("SELECT pg_advisory_lock($1, 1)", Lock.NODE.value)
    with pytest.raises(Conflict, match="nodes of an earlier Cordboard still use it"):
        await migrate(empty_database_url)
    assert await revision_of(node) == "0007"
    await node.close()
    await migrate(empty_database_url)
