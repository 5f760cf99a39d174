import json

import psutil

from tests.support.configs import config
from tests.support.server import eventually

IMPORT = "/imports?solution=Service"


def backlog(rows):
    return "capture_id,due_at\n" + "".join(f"T{n},2030-01-31\n" for n in range(rows))


def readers(server):
    children = psutil.Process(server.process.pid).children()
    try:
        return [each for each in children if "upload_reader" in " ".join(each.cmdline())]
    except psutil.NoSuchProcess:
        return readers(server)


def test_every_batch_arrives_and_a_bad_row_is_named(server):
    server.apply(config())
    content = backlog(600) + "T1,none\nlate,never\n"
    answer = server.api().post(f"{IMPORT}&missing=none", content=content)
    last = json.loads(answer.text.splitlines()[-1])
    assert [last[key] for key in ("created", "duplicates", "rejected", "done")] == [600, 1, 1, True]
    assert [row["line"] for row in last["bad_rows"]] == [603]


def test_the_reader_ends_when_the_client_hangs_up(server):
    server.apply(config())
    with server.api().stream("POST", IMPORT, content=backlog(100_000)) as answer:
        lines = answer.iter_lines()
        assert json.loads(next(lines))["created"] == 250
        assert len(readers(server)) == 1
    eventually(lambda: not readers(server))
    assert server.api().get("/tasks").json()["total"] < 100_000
    assert "Traceback" not in server.log
