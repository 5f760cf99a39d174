"""Ways to log in, second factors, links by mail, and the caller's logins."""

from dataclasses import dataclass
from datetime import datetime

from fastapi import Response

from cordboard.api.kit.callers import SESSION_COOKIE, address_of, begin_session, refuse_other_sites
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAnyone, ForTenantAdmins, ForUsers
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import Invalid
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.config import users
from cordboard.config.spec_types import Password
from cordboard.identity import second_factors
from cordboard.identity.logins import CodeNeeded
from cordboard.identity.second_factors import Enrolment

router = NativeRouter("credentials")


class OneTimeCode(Input):
    code: Name


class Whom(Input):
    name: Name


class PasswordByLink(Input):
    link: Name
    new_password: Password


@dataclass(frozen=True, slots=True)
class LoginOptions:
    sso: bool
    passwords: bool
    links: bool


@dataclass(frozen=True, slots=True)
class RecoveryCodes:
    items: list[str]


@dataclass(frozen=True, slots=True)
class OpenLogin:
    id: str
    how: str
    created_at: datetime
    address: str | None
    is_current: bool


@dataclass(frozen=True, slots=True)
class OpenLoginList:
    items: list[OpenLogin]


@router.get("/session/options", response_model=LoginOptions)
async def get_login_options(call: ForAnyone[Call]) -> Response:
    """What a login page is to offer."""
    settings = call.core.settings
    return json_response(
        LoginOptions(
            bool(settings.oidc_issuer), settings.passwords, call.core.account_mail.is_possible
        )
    )


@router.get("/me/logins", response_model=OpenLoginList)
async def list_logins(call: ForUsers[Call]) -> Response:
    """The caller's logins with a cookie. `DELETE /tokens/{id}` ends one."""
    found = await call.core.logins.sessions_of(call.caller, call.cookies.get(SESSION_COOKIE, ""))
    return json_response(
        OpenLoginList(
            [
                OpenLogin(str(each.id), each.name, each.created_at, each.address, is_current)
                for each, is_current in found
            ]
        )
    )


@router.post("/me/second-factor", response_model=Enrolment)
async def begin_second_factor(call: ForUsers[Call]) -> Response:
    """A new secret for an authenticator app. It counts once a code has confirmed it."""
    async with call.core.database.connection() as connection:
        return json_response(await second_factors.begin(connection, call.caller))


@router.put("/me/second-factor", response_model=RecoveryCodes)
async def confirm_second_factor(call: ForUsers[Call], body: OneTimeCode) -> Response:
    """Gives the recovery codes, once. The caller's other logins end."""
    codes = await users.confirm_second_factor(call.core.directory, call.caller, body.code, call.now)
    response = json_response(RecoveryCodes(codes))
    if SESSION_COOKIE in call.cookies:
        await begin_session(call, response, call.catalog.users[call.caller.id])
    return response


@router.post("/me/second-factor/remove", status_code=204)
async def remove_own_second_factor(call: ForUsers[Call], body: OneTimeCode) -> Response:
    """It takes one more code, or a recovery code."""
    try:
        await call.core.logins.check_code(call.caller, body.code, address_of(call))
    except CodeNeeded as error:
        raise Invalid(str(error)) from None
    await users.remove_second_factor(call.core.directory, call.caller.name, call.caller.name)
    return Response(status_code=204)


@router.delete("/second-factors/{name:path}", status_code=204)
async def remove_second_factor(call: ForTenantAdmins[Call], name: str) -> Response:
    """For someone who has lost their app and their recovery codes."""
    user = users.managed_user(call.catalog, call.caller, name)
    await users.remove_second_factor(call.core.directory, user.name, call.caller.name)
    return Response(status_code=204)


@router.delete("/sso-links/{name:path}", status_code=204)
async def unlink_from_provider(call: ForTenantAdmins[Call], name: str) -> Response:
    """Their next single sign-on finds them by their mail address again."""
    await call.core.sso.unlink(call.caller, users.managed_user(call.catalog, call.caller, name))
    return Response(status_code=204)


@router.post("/invitations", status_code=202, response_class=Response)
async def invite_user(call: ForTenantAdmins[Call], body: Whom) -> Response:
    """Mails a user a link with which they choose their password, within a week."""
    await call.core.account_mail.invite(
        call.caller, users.managed_user(call.catalog, call.caller, body.name)
    )
    return Response(status_code=202)


@router.post("/password-resets", status_code=202, response_class=Response)
async def ask_for_reset(call: ForAnyone[Call], body: Whom) -> Response:
    """Takes a user's name or mail address, and answers alike whether or not there is one."""
    refuse_other_sites(call)
    await call.core.account_mail.ask_for_reset(body.name.strip(), address_of(call))
    return Response(status_code=202)


@router.put("/password", status_code=204)
async def set_password_by_link(call: ForAnyone[Call], body: PasswordByLink) -> Response:
    """The user's logins end. It logs nobody in, so a second factor still holds."""
    await users.set_password_by_link(call.core.directory, body.link, body.new_password, call.now)
    return Response(status_code=204)
