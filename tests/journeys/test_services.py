import asyncio

from tests.support.server import PASSWORD

STARTED = {
    "timestamp": "2010-05-18T15:23:34.447Z",
    "application_type": 400,
    "resource_id": 20,
    "media_type": 2,
    "resource_type": 200,
    "application_id": 40,
    "interaction_id": "51",
}
SCHEMA = {
    "name": "Scores",
    "type": "multi-valued",
    "attributes": [
        {"name": "place", "type": "string", "length": 5, "mandatory": True},
        {"name": "rating", "type": "integer", "default": 5},
    ],
    "unique": ["place"],
}


async def test_a_state_with_tasks_and_extensions_reads_back_as_one_object(context):
    service = await context.service(service_type=1)
    extensions = {
        "Feedback": {"rating": 7},
        "Satisfaction": [{"rating": 8, "usefull": True}, {"rating": 2}],
    }
    state_id = await context.make(
        f"{service}/states/start", state_type=100, est_duration=60, Other=1, **STARTED, **extensions
    )
    begun = {"timestamp": "2009-05-07T12:02:23.715", "interaction_id": "123"}
    ended = {"timestamp": "2009-05-07T12:06:23.716"}
    open_id = await context.make(
        f"{service}/tasks/start", task_type=5, state_id=state_id, est_duration=300, **begun
    )
    done_id = await context.make(f"{service}/tasks/start", task_type=2, state_id=state_id, **begun)
    await context.make(f"{service}/tasks/start", task_type="elsewhere")
    await context.ok(
        "POST",
        f"{service}/tasks/{done_id}/end",
        {"disposition": 10, "disposition_desc": "quoted", **ended},
    )
    bare = {
        "service_id": int(service[10:]),
        "customer_id": "C1",
        "state_id": state_id,
        "state_type": 100,
        "est_duration": 60,
        "started": STARTED,
    }
    path = f"{service}/states/{state_id}"
    assert await context.get(path) == bare
    assert await context.get(
        f"{path}?active_tasks=true&completed_tasks=true&extensions=Feedback,satisfaction"
    ) == bare | extensions | {
        "active_tasks": [
            {"task_id": open_id, "task_type": 5, "est_duration": 300, "started": begun}
        ],
        "completed_tasks": [
            {
                "task_id": done_id,
                "task_type": 2,
                "disposition": 10,
                "disposition_desc": "quoted",
                "duration": 240_001,
                "started": begun,
                "completed": ended,
            }
        ],
    }
    await context.ok("POST", f"{path}/end")
    assert (await context.get(path))["completed"] == {"timestamp": "2026-03-02T09:00:00.000Z"}
    assert len(await context.get(f"{service}/tasks/active?state_id={state_id}")) == 1
    assert (await context.get(f"{service}/tasks/{done_id}"))["state_id"] == state_id
    unprefixed = await context.centre.http.get(path, auth=("sue", PASSWORD))
    assert unprefixed.json() == await context.get(path)


async def test_a_refusal_changes_nothing(context):
    service, other = await context.service(), await context.service()
    await context.make("/metadata/states/extensions", **SCHEMA)
    ended, live = [await context.make(f"{service}/states/start", state_type=1) for _ in range(2)]
    await context.ok("POST", f"{service}/states/{ended}/end")
    await context.ok("POST", f"{other}/end")
    before = await context.centre.sql(
        "SELECT s::text FROM services s UNION SELECT s::text FROM service_steps s ORDER BY 1"
    )
    for status, path, body, cause in [
        (409, f"{service}/states/{ended}/end", {}, "ended already"),
        (409, f"{other}/end", {}, "ended already"),
        (409, f"{other}/states/start", {"state_type": 1}, "has ended"),
        (404, f"{other}/states/{live}/end", {}, "has no state"),
        (404, f"{service}/tasks/{live}/end", {}, "has no task"),
        (404, f"{service}/tasks/start", {"task_type": 1, "state_id": 999}, "has no state"),
        (404, "/services/x/end", {}, "no service"),
        (
            400,
            f"{service}/states/{live}/end",
            {"timestamp": "2020-01-01T00:00:00Z"},
            "cannot end at",
        ),
        (400, f"{service}/states/{live}/end", {"timestamp": "soon"}, "timestamp"),
        (400, f"{service}/states/{live}/end", {"disposition_desc": "x" * 257}, "disposition_desc"),
        (400, f"{service}/states/{live}/end", {"scores": {"place": "a"}}, "must be an array"),
        (400, f"{service}/states/transition", {"from": {"state_id": live}, "to": {}}, "state_type"),
        (
            400,
            f"{service}/states/transition",
            {"from": {"state_id": live}, "to": {"state_type": 2, "Scores": [{}]}},
            "mandatory",
        ),
        (400, f"{service}/states/transition", {}, "`from`"),
        (400, f"{service}/states/start", {"state_type": True}, "state_type"),
        (
            400,
            f"{service}/states/start",
            {"state_type": 1, "Scores": [{"place": "a", "rating": "1"}]},
            "integer",
        ),
        (
            400,
            f"{service}/states/start",
            {"state_type": 1, "Scores": [{"place": "too long"}]},
            "5 characters",
        ),
        (
            400,
            f"{service}/states/start",
            {"state_type": 1, "Scores": [{"place": "a", "ratng": 1}]},
            "'rating'",
        ),
        (
            400,
            f"{service}/states/start",
            {"state_type": 1, "Scores": [{"place": "a"}] * 2},
            "same place",
        ),
        (400, f"{service}/states/start", {"state_type": 1, "completed": {}}, "cannot be given"),
        (400, "/services/start", {}, "contact_key"),
        (400, "/services/start", {"customer_id": "a\x00"}, "NUL"),
        (400, "/services/start", [], "object"),
    ]:
        refusal = await context.ok("POST", path, body, status)
        assert cause in refusal["message"], refusal
    assert (
        await context.centre.sql(
            "SELECT s::text FROM services s UNION SELECT s::text FROM service_steps s ORDER BY 1"
        )
        == before
    )


async def test_of_rival_transitions_one_wins(context):
    service = await context.service()
    first = await context.make(f"{service}/states/start", state_type=1)
    body = {
        "from": {"state_id": first, "disposition": "ok"},
        "to": {"state_type": 2, "est_duration": 9},
        "media_type": "chat",
    }
    answers = await asyncio.gather(
        *(context.call("POST", f"{service}/states/transition", body) for _ in range(5))
    )
    assert sorted(each.status_code for each in answers) == [201, 409, 409, 409, 409]
    [old], [new] = (
        await context.get(f"{service}/states/completed"),
        await context.get(f"{service}/states/active"),
    )
    assert (old["disposition"], old["completed"], new["previous_state_id"]) == (
        "ok",
        new["started"],
        first,
    )
    whole = await context.get(
        f"{service}?active_states=true&completed_states=true&active_tasks=true"
    )
    assert (
        whole["active_tasks"],
        "service_id" in whole["active_states"][0],
        len(whole["completed_states"]),
    ) == ([], False, 1)
    assert len(await context.get(f"{service}/states?state_types=2,3")) == 1


async def test_filters_and_business_attributes(open_context):
    context = await open_context(business_attributes={"service_type": {"Sales": 100, "Help": 200}})
    paths = [
        await context.service(service_type=kind, timestamp=f"2026-01-0{day}T00:00:00Z")
        for day, kind in ((3, 100), (1, "Sales"), (2, "Help"))
    ]
    await context.ok("POST", f"{paths[1]}/end", {"timestamp": "2026-01-05T00:00:00Z"})
    for query, expected in {
        "": ["Sales", "Help", 100],
        "/active": ["Help", 100],
        "/completed": ["Sales"],
        "?service_types=Sales": ["Sales", 100],
        "?service_types=200": ["Help"],
        "?started_from=2026-01-02T01:00:00+01:00&started_to=2026-01-02": ["Help"],
        "?completed_from=2026-01-04&completed_to=2026-01-06": ["Sales"],
    }.items():
        assert [
            each["service_type"] for each in await context.get(f"/customers/C1/services{query}")
        ] == expected
    await context.ok("GET", "/customers/C1/services?started_from=x", status=400)
    await context.ok("GET", "/customers/C1/services?active_states=maybe", status=400)
    assert (
        "'Sales'"
        in (
            await context.ok(
                "POST", "/services/start", {"customer_id": "C1", "service_type": "Sails"}, 400
            )
        )["message"]
    )
    [listed] = await context.get("/metadata/business-attributes")
    assert listed == await context.get("/metadata/business-attributes/service_type")
    assert {"id": 100, "name": "Sales"} in listed["values"]


async def test_extensions_are_replaced_and_removed_at_each_level(context):
    service = await context.service(Free=[1, "two"])
    state = f"{service}/states/{await context.make(f'{service}/states/start', state_type=1)}"
    task = f"{service}/tasks/{await context.make(f'{service}/tasks/start', task_type=1)}"
    for kind, path in (("services", service), ("states", state), ("tasks", task)):
        await context.make(f"/metadata/{kind}/extensions", **SCHEMA)
        await context.ok("POST", f"/metadata/{kind}/extensions", SCHEMA | {"name": "SCORES"}, 409)
        assert [await context.get(f"/metadata/{kind}/extensions/scores")] == await context.get(
            f"/metadata/{kind}/extensions"
        )
        for place in ("a", "b"):
            await context.ok("PUT", f"{path}/extensions/scores", [{"place": place}])
        assert (await context.get(f"{path}?extensions=Scores"))["Scores"] == [
            {"place": "b", "rating": 5}
        ]
        await context.ok("DELETE", f"{path}/extensions/Scores")
        assert "Scores" not in await context.get(f"{path}?extensions=*")
    assert (await context.get(f"{service}?extensions=*"))["Free"] == [1, "two"]
    await context.ok("POST", "/metadata/states/extensions", SCHEMA | {"name": "1st"}, 400)


async def test_an_anonymous_service_is_tied_to_a_customer_later(context):
    service = await context.service(customer_id=None, contact_key="+33 1")
    assert [
        len(await context.get(f"/services/anonymous/+33 1{end}"))
        for end in ("", "/active", "/completed")
    ] == [1, 1, 0]
    await context.ok("POST", f"/customers/C1{service}")
    await context.ok("POST", f"/customers/C2{service}", status=409)
    assert await context.get("/services/anonymous/+33 1") == []
    assert (await context.get("/customers/C1/services"))[0]["contact_key"] == "+33 1"
    await context.ok("DELETE", service)
    await context.ok("GET", service, status=404)


async def test_purge(context):
    for operation, left in (("completed", 2), ("started", 2), ("all", 1)):
        old = [
            await context.service(customer_id=operation, timestamp="2020-01-01T00:00:00Z")
            for _ in range(2)
        ]
        await context.ok("POST", f"{old[0]}/end", {"timestamp": "2020-01-02T00:00:00Z"})
        await context.service(customer_id=operation)
        await context.ok(
            "POST",
            "/maintenance/purge",
            {"operation": f"purge.service.{operation}", "limit": "2021-01-01"},
            200,
        )
        assert len(await context.get(f"/customers/{operation}/services")) == left


async def test_who_may(context, open_context):
    service = await context.service()
    for user, status in ((None, 401), ("ada", 403), ("otto", 404), ("admin", 200)):
        await context.ok("GET", service, status=status, user=user)
    assert await context.get("/customers/C1/services", user="otto") == []
    await context.ok("GET", "/customers/C1/services", status=400, user="admin")
    await context.ok(
        "GET",
        "/customers/C1/services",
        status=404,
        user="otto",
        headers={"ContactCenterId": "Acme"},
    )
    assert (
        await context.get(
            "/customers/C1/services", user="admin", headers={"X-Genesys-TenantId": "102"}
        )
        == []
    )
    await (await open_context({"open_networks": "10.0.0.0/8"})).ok(
        "GET", service, status=401, user=None
    )
    trusting = await open_context({"open_networks": "127.0.0.0/8"})
    await trusting.ok(
        "POST",
        f"{service}/end",
        status=403,
        user=None,
        headers={"Origin": "https://other.example.com"},
    )
    await trusting.ok("POST", f"{service}/end", user=None)
    assert (await trusting.centre.http.get("/api/v1/tasks")).status_code == 401
