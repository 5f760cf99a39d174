"""A call with a query goes through FastAPI, and one without does not. Both must answer alike."""

import httpx

from tests.support.configs import config
from tests.support.server import PASSWORD


async def test_a_wrong_body_gets_the_same_words_either_way(start):
    centre = await start(config("ada"))
    for path, body in [
        ("/me/next", {"complete": {"id": []}}),
        ("/me/next", {"compleat": {"id": "1"}}),
        ("/me/next", [1]),
        ("/tasks/1/complete", {"disposition": "", "force": "perhaps"}),
        ("/tasks/1/transfer", None),
    ]:
        short, long = [await centre.call("ada", "POST", path + query, body) for query in ("", "?a")]
        assert (short.status_code, short.json()) == (422, long.json())


async def test_a_fault_of_ours_has_the_doors_shape(start):
    centre = await start(config("ada"))
    await centre.sql("ALTER TABLE tasks ADD CHECK (false)")
    transport = httpx.ASGITransport(centre.transport.app, raise_app_exceptions=False)
    async with httpx.AsyncClient(transport=transport, auth=("sue", PASSWORD)) as http:
        answer = await http.post("http://centre/api/v1/tasks", json={"solution": "Service"})
    assert (answer.status_code, answer.json()["status"]) == (500, 500)


async def test_a_misplaced_completion_takes_no_task(start):
    centre = await start(config("ada"))
    await centre.capture()
    for path, body, words in [
        ("/me/next?complete=4", None, "Send `complete` in the body"),
        ("/me/next", {"complete": {"id": None}}, "complete.id: should be a valid string."),
    ]:
        assert (await centre.call("ada", "POST", path, body)).json()["detail"].startswith(words)
    assert await centre.in_hand("ada") == []
