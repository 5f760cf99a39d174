import httpx2
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server

from tests.support.configs import config, user
from tests.support.server import PASSWORD

CENTRE = config("ada", user("sync", roles=["tenant_admin"]), groups=["Local"])
PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp"


def test_a_public_checker_passes(server):
    server.apply(CENTRE)
    with httpx2.Client(
        base_url=f"{server.url}/scim/v2", auth=("sync", PASSWORD), trust_env=False
    ) as http:
        results = check_server(SyncSCIMClient(http), seed=19)
    failed = [
        (each.title, each.reason)
        for each in results
        if each.status in (Status.ERROR, Status.CRITICAL)
    ]
    assert failed == [] and len(results) > 50


async def scim(centre, method, path, body=None, **query):
    answer = await centre.http.request(
        method, f"/scim/v2{path}", json=body, params=query, auth=("sync", PASSWORD)
    )
    assert answer.is_success, answer.text
    return answer.json() if answer.content else None


async def patch(centre, path, *operations):
    await scim(centre, "PATCH", path, {"schemas": [PATCH], "Operations": operations})


async def test_someone_who_leaves_loses_access_and_their_work_even_if_a_file_lists_them(start):
    centre = await start(CENTRE)
    task = await centre.capture()
    await centre.pull("ada")
    [ada] = (await scim(centre, "GET", "/Users", filter='userName eq "ADA"'))["Resources"]
    await patch(
        centre, f"/Users/{ada['id']}", {"op": "Replace", "path": "active", "value": "False"}
    )
    await centre.apply(CENTRE)
    await centre.tick()
    assert (await centre.call("ada", "GET", "/me")).status_code == 401
    assert (await centre.get(task))["status"] == "queued"
    await patch(centre, f"/Users/{ada['id']}", {"op": "replace", "value": {"active": True}})
    await centre.apply(CENTRE)
    assert (await centre.pull("ada"))["id"] == task["id"]


async def test_a_directory_adds_renames_and_groups_people(start):
    centre, core = await start(CENTRE), "urn:ietf:params:scim:schemas:core:2.0"
    made = await scim(
        centre, "POST", "/Users", {"schemas": [f"{core}:User"], "userName": "eve@example.org"}
    )
    group = await scim(
        centre, "POST", "/Groups", {"schemas": [f"{core}:Group"], "displayName": "Care"}
    )
    await patch(
        centre,
        f"/Users/{made['id']}",
        {"op": "Replace", "path": "userName", "value": "eve.new@example.org"},
        {"op": "Add", "path": 'emails[type eq "work"].value', "value": "eve.new@example.org"},
    )
    for op, groups in [("Add", ["Care"]), ("Remove", [])]:
        await patch(
            centre,
            f"/Groups/{group['id']}",
            {"op": op, "path": "members", "value": [{"value": made["id"]}]},
        )
        await centre.apply(CENTRE)
        eve = await centre.ok("sue", "GET", "/users/eve@example.org")
        assert (eve["email"], eve["roles"], eve["groups"]) == (
            "eve.new@example.org",
            ["agent"],
            groups,
        )
    await scim(centre, "DELETE", f"/Users/{made['id']}")
    assert (await centre.call("sue", "GET", "/users/eve@example.org")).status_code == 404


async def test_a_user_who_was_here_first_is_taken_over_and_so_can_leave(start):
    centre = await start(CENTRE)
    await centre.ok("admin", "PATCH", "/users/ada", {"email": "Ada@example.org"})
    body = {
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"],
        "userName": "ada@example.org",
        "emails": [{"value": "ada@example.org", "primary": True}],
    }
    made = await scim(centre, "POST", "/Users", body)
    assert made["userName"] == "ada@example.org"
    twin = body | {"userName": "twin"}
    answer = await centre.http.post("/scim/v2/Users", json=twin, auth=("sync", PASSWORD))
    assert answer.status_code == 409
    await patch(centre, f"/Users/{made['id']}", {"op": "replace", "value": {"active": False}})
    assert (await centre.call("ada", "GET", "/me")).status_code == 401
