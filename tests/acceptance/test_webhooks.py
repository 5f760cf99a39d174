import base64
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import Queue

import pytest
from standardwebhooks import Webhook

from tests.support.configs import centre_of, config, tenant
from tests.support.server import Server

SECRET = "whsec_" + base64.b64encode(b"a secret for these tests").decode()


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            status = http.status
            http.received.put((self.headers["webhook-id"], dict(self.headers), body, status))
            if status is None:
                http.closing.wait(60)
                return
            self.send_response(status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    def take():
        event_id, headers, body, status = http.received.get(timeout=60)
        return event_id, Webhook(SECRET).verify(body, headers), status

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        http.status, http.received, http.take = 204, Queue(), take
        http.closing = threading.Event()
        http.hook = {
            "name": "crm",
            "url": f"http://127.0.0.1:{http.server_port}/",
            "secret": SECRET,
        }
        threading.Thread(target=http.serve_forever, args=[0.05]).start()
        yield http
        http.closing.set()
        http.shutdown()


def test_chosen_events_and_breaches_of_its_own_tenant_arrive_signed(server, receiver):
    hook = receiver.hook | {"events": ["task.created", "task.sla_breached"]}
    ours = tenant(webhooks=[hook], processes=[{"name": "General", "sla": "300ms"}])
    server.apply(centre_of(ours, tenant(name="Other", supervisor="otto")))
    server.api("otto").post("/tasks", json={"solution": "Service"})
    task = server.api("sue").post("/tasks", json={"solution": "Service", "data": {"é": 1}}).json()
    messages = [receiver.take() for _ in range(2)]
    assert {message["type"] for _, message, _ in messages} == {"task.created", "task.sla_breached"}
    assert {message["data"]["task"]["id"] for _, message, _ in messages} == {task["id"]}
    assert messages[0][0] != messages[1][0]


@pytest.mark.parametrize(
    ("first_answer", "how"), [(500, signal.SIGKILL), (None, signal.SIGKILL), (None, signal.SIGTERM)]
)
def test_a_delivery_is_retried_across_a_restart_under_one_id(
    database_url, tmp_path, receiver, first_answer, how
):
    quick = {"CORDBOARD_WEBHOOK_FIRST_RETRY_S": "0.1"}
    receiver.status = first_answer  # None never answers, so the stop comes in mid-delivery.
    with Server(tmp_path, "--database-url", database_url, environment=quick) as server:
        server.apply(config(webhooks=[receiver.hook | {"events": "task.created"}]))
        server.api("sue").post("/tasks", json={"solution": "Service"})
        attempts = [receiver.take() for _ in range(2 if first_answer else 1)]
        server.stop(how)
        receiver.status = 200
        server.start()
        while attempts[-1][2] != 200:
            attempts.append(receiver.take())
    assert all(attempt[:2] == attempts[0][:2] for attempt in attempts)
    assert SECRET not in server.log


async def test_the_wait_doubles_and_the_attempts_end(start, receiver):
    centre = await start(config(webhooks=[receiver.hook]))
    receiver.status = 302
    [webhook_id] = centre.core.directory.catalog.webhooks
    job = {"webhook": webhook_id, "id": "evt_1", "body": "{}"}
    waits = [await centre.sender.deliver(job, earlier) for earlier in (0, 1, 5, 22, 23)]
    for wait, expected_s in zip(waits, (2, 4, 64, 6 * 3600), strict=False):
        assert expected_s <= wait.total_seconds() <= expected_s * 1.2
    assert waits[-1] is None
