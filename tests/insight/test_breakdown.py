import csv
import random
from collections import Counter, defaultdict
from datetime import datetime
from statistics import mean, median_low
from zoneinfo import ZoneInfo

import pytest

from tests.support.channels import CHAT, ids_of, with_channels

ZONE = "Asia/Tokyo"


async def play(centre, chance):
    await centre.tick(f"{chance.randint(1, 300)}m")
    is_chat, agent = chance.random() < 0.6, chance.choice(["ada", "bo"])
    if is_chat:
        chat = (await centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    else:
        await centre.capture(process="General")
    await centre.tick(f"{chance.randint(1, 20)}s")
    task = await centre.pull(agent)
    if is_chat:
        await centre.act("sue", task, "whisper", text="This is no answer")
    await centre.tick(f"{chance.randint(1, 20)}s")
    if is_chat and chance.random() < 0.8:
        await centre.act(agent, task, "messages", text="Hello")
    tags = chance.sample(["vip", "=sum(a1)", "bug"], chance.randint(0, 2))
    await centre.ok(agent, "PUT", f"/tasks/{task['id']}/tags", {"tags": tags})
    await centre.act(agent, task, "complete", disposition=chance.choice(["solved", "refunded"]))
    if is_chat and chance.random() < 0.7:
        rating = ids_of(chat) | {"rating": chance.randint(1, 5)}
        assert (await centre.http.post(f"{CHAT}/{chat['chatId']}/rate", data=rating)).is_success
    return await facts_of(centre, task)


async def facts_of(centre, task):
    """From its history and its messages."""
    events = {each["event"]: each for each in (await centre.get(task, "/history"))["items"]}
    at = {name: datetime.fromisoformat(each["at"]) for name, each in events.items()}
    whole = await centre.get(task, "/conversation")
    said = [each for each in (whole["chat"] or {}).get("events", []) if each["text"] == "Hello"]
    arrived = min(at.values())
    return {
        "arrived": arrived,
        "agents": [events["completed"]["actor"]],
        "channels": [task["media_type"]],
        "tags": whole["task"]["tags"],
        "dispositions": [events["completed"]["details"]["disposition"]],
        "response": [
            (datetime.fromisoformat(each["at"]) - arrived).total_seconds() for each in said
        ],
        "handle": (at["completed"] - at["assigned"]).total_seconds(),
        "rating": [events["rated"]["details"]["rating"]] if "rated" in events else [],
    }


def figures_of(facts):
    responses, ratings = (
        [one for each in facts for one in each[key]] for key in ("response", "rating")
    )
    return {
        "tasks": len(facts),
        "completed": len(facts),
        "answered": len(responses),
        "first_response_s": median_low(responses) if responses else None,
        "mean_handle_s": pytest.approx(mean(each["handle"] for each in facts), abs=0.01),
        "rated": len(ratings),
        "satisfaction": pytest.approx(mean(ratings), abs=0.01) if ratings else None,
    }


async def test_each_figure_equals_a_count_from_the_history_and_leads_to_its_tasks(start):
    centre, chance = await start(with_channels(solution={"timezone": ZONE})), random.Random(7)
    earlier = [await play(centre, chance) for _ in range(6)]
    await centre.tick("1s")
    query = {"from": centre.now.isoformat()}
    facts = [await play(centre, chance) for _ in range(25)]
    await centre.tick("1s")
    made = await centre.ok("sue", "GET", "/breakdown", params=query)
    pairs = list(zip(made["totals"], (facts, earlier), strict=True))
    for parts, own in ((made, facts), (made["groups_before"], earlier)):
        for part in ("agents", "channels", "tags", "dispositions"):
            groups = defaultdict(list)
            for each in own:
                for name in each[part]:
                    groups[name].append(each)
            assert {each["name"] for each in parts[part]} == groups.keys()
            pairs += [(each, groups[each["name"]]) for each in parts[part]]
    report = await centre.ok("sue", "GET", "/reports", params=query)
    assert [report[key][0]["arrived"] for key in ("service", "service_before")] == [
        each["tasks"] for each in made["totals"]
    ]

    async def listed(where):
        return (await centre.ok("sue", "GET", f"/tasks?solution=Service&{where}"))["total"]

    for figures, own in pairs:
        wanted = figures_of(own)
        assert {key: figures[key] for key in wanted} == wanted
        for key, where in figures["filters"].items():
            assert await listed(where) == figures[key]
    local = (each["arrived"].astimezone(ZoneInfo(ZONE)) for each in facts)
    hours = {(each["weekday"], each["hour"]): each["tasks"] for each in made["hours"]}
    assert hours == Counter((each.weekday(), each.hour) for each in local)
    assert [await listed(each["filter"]) for each in made["hours"]] == list(hours.values())
    sheet = (await centre.call("sue", "GET", "/breakdown/tags.csv", params=query)).text
    assert {row[0] for row in list(csv.reader(sheet.splitlines()))[1:]} == {
        "vip",
        "'=sum(a1)",
        "bug",
    }


async def test_an_abandoned_chat_is_not_late(start):
    centre = await start(
        with_channels().replace('"name": "General"', '"name": "General", "sla": "10s"')
    )
    await centre.capture(process="General")
    chat = (await centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await centre.tick("20s")
    await centre.http.post(f"{CHAT}/{chat['chatId']}/disconnect", data=ids_of(chat))
    task = await centre.pull("ada")
    await centre.act("ada", task, "complete")
    [total, _] = (await centre.ok("sue", "GET", "/breakdown"))["totals"]
    late = await centre.ok("sue", "GET", f"/tasks?{total['filters']['late']}")
    assert (total["tasks"], total["late"]) == (2, 1)
    assert [each["id"] for each in late["items"]] == [task["id"]]
