import asyncio
from collections import Counter

import pytest

from tests.support.configs import config
from tests.support.server import PASSWORD

URL = "/genesys/1/service/callback/ring"
OFFICE = {"office": {"timezone": "Asia/Kolkata", "hours": {"mon-fri": "09:00-17:00"}}}
NUMBER = {"_customer_number": "+49 (0) 30 123-456"}
TEN = "2026-03-02T10:30:00.000Z"  # 16:00 there


def centre_with(**keys):
    service = {"solution": "Service", "calendar": "office", "slot": "1h", "places": 2, **keys}
    return config("ada", calendars=OFFICE, channels={"callback": {"ring": service}})


async def book(centre, **fields):
    return await centre.http.post(URL, data=NUMBER | fields)


async def free(centre, query=""):
    return (await centre.http.get(f"{URL}/availability?{query}")).json()


async def test_no_answer_leads_to_a_retry_until_the_attempts_are_spent(start):
    centre = await start(centre_with(attempts=2, retry_after="3h"))
    made = (await book(centre, firstname="Kim", subject="Kettle")).json()
    assert list(made) == ["_id"]
    task = await centre.pull("ada")
    assert (task["media_type"], task["data"]) == (
        "callback",
        {"FirstName": "Kim", "Subject": "Kettle", "PhoneNumber": "+4930123456"},
    )
    assert (await centre.get(task, "/conversation"))["call"]["number"] == "+4930123456"
    await centre.act("ada", task, "complete", disposition="no answer")
    record = (await centre.http.get(f"{URL}/{made['_id']}")).json()
    assert record["_callback_state"] == "SCHEDULED"
    assert record["_desired_time"] == "2026-03-03T03:30:00.000Z"  # when it next opens
    await centre.tick("19h")
    again = await centre.pull("ada")
    assert (await centre.get(again, "/conversation"))["call"]["attempt"] == 2
    await centre.act("ada", again, "complete", disposition="Busy")
    record = (await centre.http.get(record["_url"])).json()
    assert record["_callback_reason"] == "FAIL_USER_UNREACHABLE"
    assert (await centre.ok("sue", "GET", "/tasks"))["total"] == 2


async def test_fifty_at_once_on_two_nodes_for_the_last_place_give_one_callback(start):
    nodes = [await start(centre_with(places=1)), await start()]
    answers = await asyncio.gather(
        *(book(nodes[n % 2], _customer_number=f"555{n}", _desired_time=TEN) for n in range(50))
    )
    assert Counter(each.status_code for each in answers) == {200: 1, 400: 49}
    assert (await nodes[0].ok("sue", "GET", "/tasks"))["total"] == 1
    assert TEN not in await free(nodes[0])


async def test_a_repeated_request_makes_one(start):
    centre = await start(centre_with())
    keyed = [
        centre.http.post(URL, json=NUMBER | {"try": n}, headers={"idempotency-key": "k"})
        for n in range(5)
    ]
    answers = await asyncio.gather(*keyed, *(book(centre, _desired_time=TEN) for _ in range(5)))
    assert sorted(Counter(each.json()["_id"] for each in answers).values()) == [5, 5]
    await book(centre, subject="a third")
    refused = await book(centre, subject="a fourth")
    assert (refused.status_code, refused.json()["message"][:17]) == (429, "Too many requests")


async def test_slots_follow_the_hours_and_moving_or_canceling_frees_a_place(start):
    centre = await start(centre_with())
    first, morning = "2026-03-02T09:30:00.000Z", "2026-03-03T03:30:00.000Z"
    own = f"{URL}/{(await book(centre, _desired_time=TEN)).json()['_id']}"
    assert await free(centre, "max-time-slots=3") == {first: 2, TEN: 1, morning: 2}
    assert (await centre.http.put(own, json={"_new_desired_time": morning})).is_success
    assert await free(centre, "max-time-slots=3") == {first: 2, TEN: 2, morning: 1}
    await centre.tick("2h")
    assert await centre.pull("ada") is None
    assert (await centre.http.delete(own)).json()["_callback_reason"] == "CANCELLED"
    assert await free(centre, f"start={morning}&number-of-days=1") == {
        f"2026-03-03T{hour:02}:30:00.000Z": 2 for hour in range(3, 11)
    }
    assert (await centre.http.get(f"{URL}/1")).status_code == 404


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"_customer_number": ""}, "_customer_number"),
        ({"_customer_number": "javascript:1"}, "_customer_number"),
        ({"_desired_time": "soon"}, "_desired_time must be like"),
        ({"_desired_time": "2026-03-02T20:00:00Z"}, "outside the opening hours"),
        ({"_desired_time": "2026-03-01T10:00:00Z"}, "within the next 14 days"),
        ({"_call_direction": "USERORIGINATED"}, "telephone switch"),
    ],
)
async def test_a_mistake_is_named(start, fields, said):
    refused = await book(await start(centre_with()), **fields)
    assert (refused.status_code, refused.json()["code"]) == (400, 400)
    assert said in refused.json()["message"]


async def test_erasure_finds_it_by_the_number(start):
    centre = await start(centre_with())
    made = (await book(centre)).json()
    profile = await centre.http.post(
        "/profiles", json={"PhoneNumber": "+49 30 123456"}, auth=("sue", PASSWORD)
    )
    await centre.ok("admin", "POST", "/erasures", {"customer_id": profile.json()["customer_id"]})
    assert (await centre.http.get(f"{URL}/{made['_id']}")).status_code == 404
    assert "123456" not in str(await centre.ok("sue", "GET", "/tasks"))


async def test_a_retry_shows_what_happened_before(start):
    centre = await start(centre_with())
    await book(centre)
    task = await centre.pull("ada")
    await centre.act("ada", task, "notes", text="After lunch")
    await centre.act("ada", task, "complete", disposition="NO_ANSWER")
    await centre.tick("16m")
    shown = await centre.get(await centre.pull("ada"), "/conversation", by="ada")
    assert shown["call"]["earlier_results"] == ["NO_ANSWER"]
    assert [each["text"] for each in shown["notes"]] == ["After lunch"]


async def test_a_supervisors_move_takes_its_place_along(start):
    centre, nine = await start(centre_with(places=1)), TEN.replace("10:", "09:")
    await book(centre, _desired_time=TEN)
    await book(centre, _customer_number="555", _desired_time=nine.replace("02T", "03T"))
    [task] = (await centre.ok("sue", "GET", "/tasks?order=newest&limit=1"))["items"]
    for at, status in [(TEN, 409), (TEN.replace("02T", "03T"), 200)]:
        answer = await centre.call("sue", "PATCH", f"/tasks/{task['id']}", {"activates_at": at})
        assert answer.status_code == status
    slots = await free(centre, "number-of-days=2")
    assert [each.replace("02T", "03T") in slots for each in (nine, TEN)] == [True, False]
