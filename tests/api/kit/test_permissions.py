import pytest

from cordboard.api.context.call import Call, Routes
from cordboard.api.native.route import NativeRouter
from tests.support.channels import CHAT
from tests.support.server import PASSWORD


@pytest.mark.parametrize("route", [Routes().on("GET", "/new"), NativeRouter("new").get("/new")])
def test_a_handler_must_say_who_may_call_it(route):
    with pytest.raises(TypeError, match="must say who may call it"):

        @route
        async def forgetful(call: Call):
            pass


async def test_a_fault_of_ours_has_each_doors_own_shape(doors, centre, monkeypatch):
    def failing(*arguments):
        raise KeyError("a secret")

    monkeypatch.setattr(centre.core.logins, "by_password", failing)
    monkeypatch.setattr(centre.core.customers, "start", failing)
    centre.transport.raise_app_exceptions = False
    answers = {
        key: await centre.http.get(path, auth=("sue", PASSWORD))
        for key, path in {
            "detail": "/api/v1/me",
            "statusMessage": "/api/v2/me",
            "message_id": "/iwd_manager/api/tenants",
            "http_method": "/profiles/C1",
            "description": "/scxml/session/a/query",
        }.items()
    }
    answers["chatEnded"] = await centre.http.post(CHAT, data={"nickname": "Kim"})
    for key, answer in answers.items():
        assert (answer.status_code, key in answer.text, "secret" in answer.text) == (
            500,
            True,
            False,
        )
