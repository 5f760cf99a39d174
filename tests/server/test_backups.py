import asyncio
import json
import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from unittest.mock import patch

import asyncpg
import pytest

from cordboard.base import backups
from cordboard.base.errors import Invalid
from cordboard.base.migrations import migrate
from cordboard.insight.reports.tallies import count_by_status
from tests.support.centre import open_centre
from tests.support.channels import CHAT, EMAIL, LETTER, ids_of, with_channels
from tests.support.cluster import Postgres
from tests.support.server import PASSWORD, Server, eventually, execute, run_cli
from tests.support.sessions import COUNTER, chart

KEPT = Path(__file__).with_name("released")


async def contents(url):
    connection = await asyncpg.connect(url)
    names = await connection.fetch("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    found = {n: sorted(await connection.fetch(f"SELECT t::text FROM {n} t")) for [n] in names}
    await connection.close()
    return found


def test_from_a_busy_embedded_server_to_an_external_database(programs, tmp_path):
    (tmp_path / "counter.scxml").write_text(chart(COUNTER))
    file, data = tmp_path / "backup.zip", ("--data", tmp_path / "data")
    with Server(tmp_path / "old", *data, "--charts", tmp_path) as old, ThreadPoolExecutor() as pool:
        old.apply(with_channels())
        api, told, stop = old.api(), [], threading.Event()
        session = api.post(f"{old.url}/scxml/session/start?src=counter.scxml").json()["id"]
        api.post(f"{old.url}/scxml/session/{session}/event/count", json={"n": "é\t\\\n"})
        chat = api.post(old.url + CHAT, data={"nickname": "Kim"}).json()

        def capture():
            for number in count():
                told.append(api.post("/tasks", json={"solution": "Service", "capture_id": number}))
                if stop.wait(0.01):
                    return

        capturing = pool.submit(capture)
        before = eventually(lambda: len(told))
        made = run_cli("backup", file, *data)
        stop.set()
        capturing.result()
    assert (made.returncode, file.stat().st_mode & 0o777) == (0, 0o600), made.stderr
    with Postgres(programs) as postgres:
        assert run_cli("restore", file, "--database-url", postgres.url).returncode == 0
        assert "not empty" in run_cli("restore", file, "--database-url", postgres.url).stderr
        with Server(tmp_path / "new", "--database-url", postgres.url) as new:
            api = new.api()
            tasks = api.get("/tasks?media_type=workitem&limit=1000").json()["items"]
            assert len(tasks) >= before
            assert [each["id"] for each in tasks] == [
                each.json()["id"] for each in told[: len(tasks)]
            ]
            assert api.get("/reports").json()["service"][0]["arrived"] == len(tasks) + 1
            assert api.post("/tasks", json={"solution": "Service"}).status_code == 201
            said = api.post(
                f"{new.url}{CHAT}/{chat['chatId']}/send", data=ids_of(chat) | {"message": "x"}
            )
            assert said.json()["statusCode"] == 0
            assert api.get(f"{new.url}/scxml/session/{session}/query").json()["data"]["seen"] == [
                "é\t\\\n"
            ]
    assert "exists" in run_cli("backup", file, *data).stderr
    assert run_cli("backup", file, *data, "--overwrite").returncode == 0  # with the server stopped


@pytest.fixture
async def backup(start, database_url, tmp_path):
    hook = {"name": "crm", "url": "http://127.0.0.1:9/", "secret": "whsec_" + "A" * 32}
    centre = await start(with_channels(webhooks=[hook]))
    await centre.http.post(EMAIL, data=LETTER, files={"files": ("a.txt", bytes(range(256)))})
    await centre.capture(data={"text": "\\N\t\r\n\\.", "number": 0.1 + 0.2})
    await backups.back_up(database_url, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


async def test_every_row_comes_back_with_the_jobs_still_to_do(
    backup, database_url, empty_database_url
):
    await backups.restore(empty_database_url, backup, backups.read_manifest(backup))
    old, new = await contents(database_url), await contents(empty_database_url)
    assert old["pgqueuer"] and old["files"]
    assert new == old | {"pgqueuer_log": []}


def rewritten(backup, name, change):
    with (
        zipfile.ZipFile(backup) as old,
        zipfile.ZipFile(new := backup.with_name("new.zip"), "w") as out,
    ):
        for each in old.namelist():
            out.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return new


async def test_a_damaged_or_later_backup_is_refused_and_leaves_room_for_a_good_one(
    backup, empty_database_url
):
    later = rewritten(
        backup, "manifest.json", lambda text: json.dumps(json.loads(text) | {"revision": "9999"})
    )
    with pytest.raises(Invalid, match="later Cordboard"):
        backups.read_manifest(later)
    whole = backup.read_bytes()
    for damaged in (b"", whole[:-30], whole[:200] + bytes(400) + whole[600:]):
        later.write_bytes(damaged)
        with pytest.raises(Invalid, match="damaged"):
            backups.read_manifest(later)
    short = rewritten(backup, "task_history.copy", lambda text: text.partition(b"\n")[2])
    with pytest.raises(Invalid, match="not whole"):
        await backups.restore(empty_database_url, short, backups.read_manifest(short))
    assert (await contents(empty_database_url))["tasks"] == []
    await backups.restore(empty_database_url, backup, backups.read_manifest(backup))


@pytest.mark.parametrize("name", sorted(each.name for each in KEPT.glob("*.zip")))
async def test_what_earlier_versions_stored_opens_whole(name, empty_database_url):
    """Never make these files again. Each release adds its own."""
    manifest = backups.read_manifest(KEPT / name)
    await backups.restore(empty_database_url, KEPT / name, manifest)
    stored = await contents(empty_database_url)
    stored["tallies"] = [each for each in stored["tallies"] if "status" not in str(each)]  # new
    assert all(len(stored[t.name]) == t.rows for t in manifest.tables)
    async with open_centre(empty_database_url) as centre:
        centre.now = manifest.made_at
        counted = await centre.sql("SELECT status, count(*) FROM tasks GROUP BY status")
        assert +await count_by_status(centre.core.tasks) == dict(map(tuple, counted))
        tasks = (await centre.ok("sue", "GET", "/tasks?media_type=workitem"))["items"]
        assert {t["capture_id"]: t["status"] for t in tasks} == {
            "done": "completed",
            "in hand": "assigned",
            "waiting": "queued",
            "held": "held",
        }
        assert await centre.events(tasks[0]) == ["created", "queued", "assigned", "completed"]
        assert (await centre.ok("sue", "GET", "/reports?from=1d"))["service"][0]["completed"] == 1
        await centre.act("ada", tasks[1], "complete")
        assert (await centre.pull("ada"))["data"] == {"note": "é"}
        await centre.tick()
        fed = await centre.sql("SELECT task_id, version FROM task_feed ORDER BY task_id, position")
        assert fed == await centre.sql("SELECT task_id, version FROM task_history ORDER BY 1, 2")
        if manifest.revision == "0001":
            return
        [[session]], login = await centre.sql("SELECT id FROM sessions"), ("sue", PASSWORD)
        await centre.http.post(f"/scxml/session/{session}/event/count", json={"n": 2}, auth=login)
        await centre.tick()
        shown = await centre.http.get(f"/scxml/session/{session}/query", auth=login)
        assert shown.json()["data"]["seen"] == [1, 2]
        [chat] = (await centre.ok("sue", "GET", "/tasks?media_type=chat"))["items"]
        assert "hello" in json.dumps(await centre.get(chat, "/conversation"))
        assert (await centre.http.get("/customers/C1/services", auth=login)).json()


async def test_events_that_a_release_had_yet_to_number_are_not_lost(empty_database_url):
    url, file = empty_database_url, KEPT / "schema-0007.zip"
    with patch.object(backups, "migrate", lambda *_: migrate(url, "0007")):
        await backups.restore(url, file, backups.read_manifest(file))
    put_back = """
        WITH last AS (DELETE FROM task_feed WHERE position > 2 RETURNING *)
        INSERT INTO task_feed_pending (task_id, first_version, last_version)
        SELECT task_id, version, version FROM last ORDER BY position
    """
    await asyncio.to_thread(execute, url, put_back)
    await migrate(url)
    async with open_centre(url) as centre:
        told = await centre.http.get("/iwd_history/datamart/events/id", auth=("sue", PASSWORD))
    assert told.json() == 16


async def test_a_dead_chat_that_a_release_left_waiting_ends(tmp_path, empty_database_url):
    file = shutil.copy(KEPT / "schema-0007.zip", tmp_path / "backup.zip")
    manifest = backups.read_manifest(file)
    [columns] = [table.columns for table in manifest.tables if table.name == "chats"]

    def ended(text):
        row = dict(zip(columns, text.rstrip(b"\n").split(b"\t"), strict=True))
        return (
            b"\t".join((row | {"ended_at": row["active_at"], "wake_at": rb"\N"}).values()) + b"\n"
        )

    await backups.restore(empty_database_url, rewritten(file, "chats.copy", ended), manifest)
    async with open_centre(empty_database_url) as centre:
        centre.now = manifest.made_at
        await centre.tick()
        [chat] = (await centre.ok("sue", "GET", "/tasks?media_type=chat"))["items"]
    assert chat["outcome"] == "abandoned"


def test_an_older_program_refuses_to_start(database_url):
    execute(database_url, "UPDATE alembic_version SET version_num = '9999'")
    refusal = run_cli("serve", "--port", 0, "--database-url", database_url)
    assert (refusal.returncode, "Upgrade Cordboard" in refusal.stderr) == (1, True)


def test_a_database_of_others_is_refused_in_plain_words(backup, empty_database_url):
    url = empty_database_url
    execute(url, "CREATE TABLE other (x int); CREATE ROLE guest LOGIN")
    assert "not empty" in run_cli("restore", backup, "--database-url", url).stderr
    refusal = run_cli("serve", "--port", 0, "--database-url", url.replace("cordboard@", "guest@"))
    assert refusal.stderr.startswith("Cannot create the tables: permission is denied.")
    assert list(asyncio.run(contents(url))) == ["other"]
