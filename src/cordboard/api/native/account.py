"""Logging in with a cookie, and the caller's own settings."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Response
from pydantic import AfterValidator, Field

from cordboard.api.kit.callers import (
    SESSION_COOKIE,
    address_of,
    authenticate,
    begin_session,
    end_session,
    refuse_other_sites,
)
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAnyone, ForUsers
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import Forbidden, Unauthenticated
from cordboard.base.models import Input
from cordboard.base.values import Name, Note, check_text
from cordboard.base.zones import ZoneName
from cordboard.config.users import change_password
from cordboard.desk.signing_off import sign_off
from cordboard.identity.logins import CodeNeeded
from cordboard.identity.preferences import change_preferences, read_profile

router = NativeRouter("me")

_Secret = Annotated[str, Field(max_length=1024), AfterValidator(check_text)]


class Login(Input):
    name: Note
    password: _Secret
    code: Name | None = None


class PasswordChange(Input):
    old_password: _Secret
    new_password: _Secret


class SettingsChange(Input):
    timezone: ZoneName | None = None
    language: Name | None = None
    date_time_format: Name | None = None
    default_filter: Name | None = None


@dataclass(frozen=True, slots=True)
class UserSettings:
    timezone: str | None
    language: str
    date_time_format: str
    default_filter: str | None
    last_login: datetime | None
    session_idle_s: float
    must_enrol: bool


@router.post("/session", status_code=204)
async def log_in(call: ForAnyone[Call], body: Login) -> Response:
    """Sets a browser's cookie. A 401 with the header `Cordboard-Needs: code` asks for that too."""
    refuse_other_sites(call)
    try:
        user = await call.core.logins.by_password_and_code(
            body.name.strip(), body.password, body.code, address_of(call)
        )
    except CodeNeeded as error:
        (refusal := call.refuse(error)).headers["Cordboard-Needs"] = "code"
        return refusal
    await begin_session(call, response := Response(status_code=204), user)
    return response


@router.delete("/session", status_code=204)
async def log_out(call: ForAnyone[Call]) -> Response:
    """Ends that login. An agent's offers and open chats go to someone else."""
    refuse_other_sites(call)
    if SESSION_COOKIE in call.cookies:
        with suppress(Unauthenticated, Forbidden):
            await sign_off(call.core.chats, call.core.presence, await authenticate(call))
    await end_session(call, response := Response(status_code=204))
    return response


@router.get("/me/settings", response_model=UserSettings)
async def get_settings(call: ForUsers[Call]) -> Response:
    """The caller's own preferences."""
    profile = await read_profile(call.core.database, call.caller)
    own = profile.preferences.model_dump(include=set(SettingsChange.model_fields))
    idle_s = call.core.settings.session_idle_s
    must_enrol = call.caller.scope == "enrol"
    return json_response(
        UserSettings(
            **own, last_login=profile.last_login, session_idle_s=idle_s, must_enrol=must_enrol
        )
    )


@router.patch("/me/settings", status_code=204)
async def change_settings(call: ForUsers[Call], body: SettingsChange) -> Response:
    """Changes those that are given."""
    await change_preferences(call.core.database, call.caller, body.model_dump(exclude_unset=True))
    return Response(status_code=204)


@router.put("/me/password", status_code=204)
async def set_password(call: ForUsers[Call], body: PasswordChange) -> Response:
    """The caller's other logins end."""
    core, response = call.core, Response(status_code=204)
    await change_password(
        core.directory,
        core.logins,
        call.caller,
        body.old_password,
        body.new_password,
        address_of(call),
    )
    if SESSION_COOKIE in call.cookies:
        await begin_session(call, response, call.caller)
    return response
