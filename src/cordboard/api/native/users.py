"""Users and their tokens."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Body, Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForStaff, ForSupervisors, ForTenantAdmins, ForUsers
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.models import Input
from cordboard.base.values import Name, Time, parse_row_id
from cordboard.config.spec import UserSpec
from cordboard.config.users import create_user, remove_user, token_owner, update_user
from cordboard.identity.access import User
from cordboard.identity.logins import Token
from cordboard.routing.presence import State, read_states

router = NativeRouter("users")


class NewUser(UserSpec):
    tenant: Name | None = None


class NewToken(Input):
    name: Name = "token"
    user: Name | None = None
    expires_at: Time | None = None
    scope: Literal["all", "read", "capture"] = "all"


@dataclass(frozen=True, slots=True)
class UserView:
    id: str
    name: str
    tenant: str | None
    roles: list[str]
    skills: dict[str, int]
    groups: list[str]
    capacity: dict[str, int]
    first_name: str | None
    last_name: str | None
    email: str | None
    enabled: bool
    source: str
    presence: State
    solutions: list[str] | None
    privileges: list[str] | None
    has_second_factor: bool
    needs_second_factor: bool


@dataclass(frozen=True, slots=True)
class UserList:
    items: list[UserView]


@dataclass(frozen=True, slots=True)
class TokenView:
    id: str
    name: str
    created_at: datetime
    expires_at: datetime | None
    token: str | None = None  # only in the answer that creates it
    scope: str = "all"


@dataclass(frozen=True, slots=True)
class TokenList:
    items: list[TokenView]


_PLAIN_TOKEN = NewToken()


@router.get("/me", response_model=UserView)
async def get_me(call: ForUsers[Call]) -> Response:
    """The caller."""
    return await _one(call, call.caller)


@router.get("/users", response_model=UserList)
async def list_users(call: ForSupervisors[Call]) -> Response:
    """The users of the caller's tenants, by name."""
    return json_response(UserList(await _views(call, call.catalog.visible_users(call.caller))))


@router.post("/users", response_model=UserView, status_code=201)
async def add_user(call: ForTenantAdmins[Call], body: NewUser) -> Response:
    """`apply` never removes a user who was made here."""
    spec = UserSpec.model_validate(body.model_dump(exclude={"tenant"}))
    return await _one(
        call, await create_user(call.core.directory, call.caller, spec, body.tenant), 201
    )


@router.get("/users/{name:path}", response_model=UserView)
async def get_user(call: ForStaff[Call], name: str) -> Response:
    """One user. An agent may read only themselves."""
    return await _one(call, call.catalog.find_user(call.caller, name))


@router.patch("/users/{name:path}", response_model=UserView)
async def change_user(
    call: ForTenantAdmins[Call], name: str, body: Annotated[dict[str, Any], Body()]
) -> Response:
    """Takes any keys of a new user but `name` and `tenant`."""
    return await _one(call, await update_user(call.core.directory, call.caller, name, body))


@router.delete("/users/{name:path}", status_code=204)
async def delete_user(call: ForTenantAdmins[Call], name: str) -> Response:
    """Their tasks go back to the queue, and history keeps their name."""
    await remove_user(call.core.directory, call.caller, name)
    return Response(status_code=204)


@router.post("/tokens", response_model=TokenView, status_code=201)
async def create_token(call: ForUsers[Call], body: NewToken = _PLAIN_TOKEN) -> Response:
    """A bearer token for the caller or, from an administrator, for `user`."""
    owner = token_owner(call.catalog, call.caller, body.user)
    token, secret = await call.core.logins.create_token(
        owner, body.name, body.expires_at, scope=body.scope, actor=call.caller
    )
    return json_response(_token_view(token, secret), 201)


@router.get("/tokens", response_model=TokenList)
async def list_tokens(call: ForUsers[Call], user: str | None = None) -> Response:
    """The caller's tokens or, for an administrator, those of `user`. Secrets are not shown."""
    found = await call.core.logins.tokens_of(token_owner(call.catalog, call.caller, user))
    return json_response(TokenList([_token_view(token) for token in found]))


@router.delete("/tokens/{token_id}", status_code=204)
async def revoke_token(call: ForUsers[Call], token_id: str) -> Response:
    """A token, or a login, stops working on every node within a second."""
    await call.core.logins.revoke_token(call.caller, parse_row_id(token_id))
    return Response(status_code=204)


def _token_view(token: Token, secret: str | None = None) -> TokenView:
    return TokenView(
        str(token.id), token.name, token.created_at, token.expires_at, secret, token.scope
    )


async def _one(call: Call, user: User, status: int = 200) -> Response:
    return json_response((await _views(call, [user]))[0], status)


async def _views(call: Call, users: list[User]) -> list[UserView]:
    states = await read_states(call.core.database, [user.id for user in users])
    return [
        UserView(
            id=str(user.id),
            name=user.name,
            tenant=call.catalog.tenants[user.tenant_id].name if user.tenant_id else None,
            roles=sorted(user.roles),
            skills=user.spec["skills"],
            groups=user.spec["groups"],
            capacity=user.spec["capacity"],
            first_name=user.spec.get("first_name"),
            last_name=user.spec.get("last_name"),
            email=user.spec.get("email"),
            enabled=user.active,
            source=user.source,
            presence=states[user.id],
            solutions=user.spec.get("solutions"),
            privileges=user.spec.get("privileges"),
            has_second_factor=user.has_second_factor,
            needs_second_factor=user.needs_second_factor,
        )
        for user in users
    ]
