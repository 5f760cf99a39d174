import json
import re
import signal
import socket
import stat
from pathlib import Path

import asyncpg
import httpx
import psutil
import pytest

from tests.support.configs import config
from tests.support.server import Server, clean_environment, eventually, run_cli


@pytest.fixture
def embedded(tmp_path):
    with Server(tmp_path, "--data", tmp_path / "a folder, ünusual" / "data") as server:
        server.data = tmp_path / "a folder, ünusual" / "data"
        yield server


def descendants(server):
    found = psutil.Process(server.process.pid).children(recursive=True)
    assert any(process.name() == "postgres" for process in found)
    return found


def alive(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if lives(process)]


def capture(server):
    return server.api("sue").post("/tasks", json={"solution": "Service"}).json()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_no_process_behind_even_with_a_stream_open(embedded, how):
    processes, scratch = descendants(embedded), (embedded.data / "scratch").readlink()
    with embedded.api().stream("GET", "/events") as stream:
        embedded.process.send_signal(how)
        assert stream.read() == b": connected\nid: 0\n\n"
    assert embedded.process.wait(60) == 0
    assert (alive(processes), scratch.exists()) == ([], False)
    assert [json.loads(line)["event"] for line in embedded.log.splitlines()] == ["ready", "stopped"]


@pytest.mark.parametrize("database_too", [False, True])
def test_after_kill_9_the_next_start_works_and_has_lost_nothing(embedded, database_too):
    embedded.apply(config())
    task, processes = capture(embedded), descendants(embedded)
    embedded.process.send_signal(signal.SIGSTOP)
    for process in alive(processes) if database_too else ():
        process.kill()
    embedded.stop(signal.SIGKILL)
    embedded.start()
    assert embedded.api("sue").get(f"/tasks/{task['id']}").json() == task
    assert alive(processes) == []


def test_a_killed_server_takes_its_database_with_it(embedded):
    processes, scratch = descendants(embedded), (embedded.data / "scratch").readlink()
    embedded.stop(signal.SIGKILL)
    eventually(lambda: not alive(processes))
    embedded.start()
    assert not scratch.exists()


def test_service_returns_by_itself_after_the_database_dies(embedded):
    embedded.apply(config("ada"))
    task = capture(embedded)
    [postmaster] = psutil.Process(embedded.process.pid).children()
    postmaster.send_signal(signal.SIGQUIT)
    statuses = []

    def is_back():
        statuses.append(httpx.get(f"{embedded.url}/readyz", trust_env=False).status_code)
        return statuses[-1] == 200 and not alive([postmaster])

    eventually(is_back)
    assert 503 in statuses and set(statuses) == {200, 503}
    eventually(lambda: embedded.api("ada").put("/me/presence", json={"ready": True}).is_success)
    offers = eventually(lambda: embedded.api("ada").get("/me/tasks").json().get("items"))
    assert offers[0]["id"] == task["id"]


def test_no_folder_is_opened_to_other_users(tmp_path):
    private = tmp_path / "private"
    private.mkdir(mode=0o700)
    watched = [private, *private.parents, *Path(psutil.__file__).parents]
    before = [folder.stat().st_mode for folder in watched]
    with Server(tmp_path, "--data", private / "data") as server:
        assert [folder.stat().st_mode for folder in watched] == before
        socket_folder = private / "data" / "scratch" / "socket"
        for path in (private / "data", private / "data" / "database.url", socket_folder):
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
        [postmaster] = psutil.Process(server.process.pid).children()
        assert postmaster.uids().effective != 0
        assert postmaster.net_connections("inet") == []


def test_the_first_start_prints_a_password_once_and_it_can_be_reset(tmp_path):
    def logs_in(password):
        return server.api().get("/me", auth=("admin", password)).is_success

    data = ["--data", tmp_path / "data"]
    with Server(tmp_path, *data, environment={"CORDBOARD_ADMIN_PASSWORD": ""}) as server:
        generated = re.search(r"password.*: (\S+)", server.output)[1]
        assert logs_in(generated) and generated not in server.log
        second = run_cli("serve", *data, "--port", 0)
        assert (second.returncode, "Another Cordboard is using" in second.stderr) == (1, True)
    reset = run_cli(
        "reset-password", "admin", *data, env=clean_environment(CORDBOARD_NEW_PASSWORD="n")
    )
    assert reset.returncode == 0, reset.stderr
    with server:
        assert "password" not in server.output
        assert (logs_in("n"), logs_in(generated)) == (True, False)


def test_an_external_database_is_migrated_and_configured_at_the_start(empty_database_url, tmp_path):
    (tmp_path / "c.yaml").write_text(config())
    arguments = ["--database-url", empty_database_url, "--config", tmp_path / "c.yaml"]
    with Server(tmp_path, *arguments, cwd=tmp_path) as server:
        capture(server)
        metrics = server.api().get(f"{server.url}/metrics").text
    assert 'cordboard_tasks{status="queued"} 1.0' in metrics
    assert 'seconds_count{method="POST",route="/api/v1/tasks",status="201"} 1.0' in metrics
    assert not (tmp_path / "cordboard-data").exists()


async def test_a_server_hashes_passwords_at_their_full_cost(database_url, tmp_path, monkeypatch):
    monkeypatch.setattr(Server, "fork", None)
    with Server(tmp_path, "--database-url", database_url):
        connection = await asyncpg.connect(database_url)
    stored = await connection.fetchval("SELECT password_hash FROM users")
    await connection.close()
    assert stored.startswith("$argon2id$v=19$m=19456,t=2,p=1$")


def test_a_start_that_cannot_work_says_why_without_a_trace(tmp_path):
    (tmp_path / "file").write_text("tenant: []")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in [
            (["--port", taken.getsockname()[1]], "Choose another --port"),
            (["--port", 99999], "port"),
            (["--data", tmp_path / "file"], "Cannot use the data folder"),
            (["--config", tmp_path / "file"], "file:1: tenant: unknown key"),
            (["--config", tmp_path / "absent"], "Cannot read"),
            (["--database-url", "mysql://x"], "must look like postgresql://"),
            (["--database-url", f"postgresql://u:s3cret@/x?host={tmp_path}"], "Cannot connect"),
        ]:
            result = run_cli("serve", "--port", 0, *arguments, cwd=tmp_path)
            assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
            assert cause in result.stderr and "s3cret" not in result.stderr
    assert list(tmp_path.iterdir()) == [tmp_path / "file"]
