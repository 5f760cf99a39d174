"""Work that the server gives to a process of its own."""

import json
import signal
from base64 import b64encode
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from tests.support.configs import config
from tests.support.server import PASSWORD, eventually

IMPORT = "/imports?solution=Service"


def backlog(rows):
    return "capture_id,due_at\n" + "".join(f"T{n},2030-01-31\n" for n in range(rows))


def test_every_batch_arrives_a_bad_row_is_named_and_a_form_is_refused(server):
    server.apply(config())
    content = backlog(600) + "T1,none\nlate,never\n"
    answer = server.api().post(f"{IMPORT}&missing=none", content=content)
    last = json.loads(answer.text.splitlines()[-1])
    assert [last[key] for key in ("created", "duplicates", "rejected", "done")] == [600, 1, 1, True]
    assert [row["line"] for row in last["bad_rows"]] == [603]

    form = server.api().post(IMPORT, files={"file": backlog(700)})
    assert (form.status_code, "not a form" in form.json()["detail"]) == (422, True)
    assert server.api().get("/tasks").json()["total"] == 600


def test_the_reader_ends_when_the_client_hangs_up(server):
    server.apply(config())
    with server.api().stream("POST", IMPORT, content=backlog(100_000)) as answer:
        lines = answer.iter_lines()
        assert json.loads(next(lines))["created"] == 250
        assert len(server.children("upload_reader")) == 1
    eventually(lambda: not server.children("upload_reader"))
    assert server.api().get("/tasks").json()["total"] < 100_000
    assert '"level": "error"' not in server.log


def test_a_node_that_stops_says_so_and_holds_no_named_file(server):
    server.apply(config())
    with server.api().stream("POST", IMPORT, content=backlog(100_000)) as answer:
        lines = answer.iter_lines()
        next(lines)
        [reader] = server.children("upload_reader")
        assert any(
            link.readlink().name.endswith("(deleted)")
            for link in Path(f"/proc/{reader.pid}/fd").iterdir()
        )
        server.process.send_signal(signal.SIGTERM)
        assert json.loads(list(lines)[-1]) == {"error": "This server is stopping. Try again."}
    server.process.wait(60)
    assert '"level": "error"' not in server.log


def test_a_replay_ends_when_the_client_hangs_up(server):
    server.apply(config())
    server.api().post(IMPORT, content=backlog(5_000))
    body = {"text": config(), "seeds": 30}
    with closing(HTTPConnection("127.0.0.1", server.port)) as client:
        login = b64encode(f"sue:{PASSWORD}".encode()).decode()
        client.request(
            "POST", "/api/v1/simulations", json.dumps(body), {"Authorization": f"Basic {login}"}
        )
        [replay] = eventually(lambda: server.children("what_if_worker"))
        replay.suspend()  # so that it cannot end by itself
    eventually(lambda: not server.children("what_if_worker"))
    assert '"level": "error"' not in server.log
