"""Users made and changed through an API, and the first administrator."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from cordboard.base.database import Connection
from cordboard.base.errors import (
    AlreadyExists,
    Conflict,
    Forbidden,
    Invalid,
    NotFound,
    Unauthenticated,
    quote,
    unknown,
)
from cordboard.base.models import describe_at, validate
from cordboard.config import tables
from cordboard.config.catalog import Catalog
from cordboard.config.checks import check_user
from cordboard.config.directory import Directory
from cordboard.config.entries import TENANT, USER, Entry, user_entry
from cordboard.config.spec import UserSpec, can_be_narrowed
from cordboard.config.versions import Author
from cordboard.identity import password_links, passwords, second_factors
from cordboard.identity.access import User
from cordboard.identity.logins import Logins
from cordboard.policy.task import SYSTEM

FIRST_ADMIN = "admin"
NARROWING = ("solutions", "privileges")


async def ensure_first_admin(directory: Directory, password: str | None) -> str | None:
    """Creates `admin` on the first start. Returns the password if it had to make one up."""
    if (await directory.refresh()).users:
        return None
    generated = None if password else passwords.generate()
    async with directory.changing() as (connection, stored):
        if any(entry.kind is USER for entry in stored):
            return None  # Another node was quicker.
        values = {"name": FIRST_ADMIN, "password": password or generated, "roles": ["admin"]}
        await _store(connection, user_entry(validate(UserSpec, values), None), source="api")
    return generated


async def create_user(
    directory: Directory, actor: User, spec: UserSpec, tenant_name: str | None
) -> User:
    actor.require("tenant_admin")
    async with directory.changing(Author.of(actor)) as (connection, stored):
        visible = [each for each in stored if actor.is_admin or each.id == actor.tenant_id]
        if not actor.is_admin:
            actor.require_right_over(actor.tenant_id, spec.model_dump())
        entry = user_entry(spec, _home_for(spec, tenant_name, visible))
        await _check_names(directory, connection, entry, spec)
        await add_user(connection, entry, stored)
    return directory.catalog.users[entry.id]


async def add_user(connection: Connection, entry: Entry, stored: Iterable[Entry]) -> None:
    if old := _find(stored, entry.name):
        if not old.retired:
            raise AlreadyExists(f"There is already a user {quote(entry.name)}.")
        entry.id = old.id
    await _store(connection, entry, source="api")


async def update_user(
    directory: Directory, actor: User, name: str, changes: Mapping[str, Any]
) -> User:
    actor.require("tenant_admin")
    if changes.get("name", name) != name:
        raise Invalid("A user's name cannot change: history refers to it.")
    async with directory.changing(Author.of(actor)) as (connection, stored):
        old = _find_active(stored, name, actor)
        roles = changes.get("roles")
        kept = with_roles(old.spec, roles) if isinstance(roles, list) else old.spec
        spec = validate(UserSpec, {**kept, **changes, "name": name})
        if old.owner is None and "admin" not in spec.roles:
            raise Invalid("A user outside every tenant must keep the role admin.")
        entry = replace(user_entry(spec, old.owner), id=old.id)
        if old.id == actor.id:
            refuse_lockout(actor, entry)
        entry.password_hash, entry.applied_hash = old.password_hash, old.applied_hash
        if not {"skills", "groups", "solutions"}.isdisjoint(changes):
            await _check_names(directory, connection, entry, spec)
        await _store(connection, entry, source=old.source)
    return directory.catalog.users[entry.id]


def with_roles(spec: Mapping[str, Any], roles: list[str]) -> dict[str, Any]:
    """What narrowed a supervisor goes with that role."""
    gone = () if can_be_narrowed(roles) else NARROWING
    return {key: value for key, value in spec.items() if key not in gone} | {"roles": roles}


def refuse_lockout(actor: User, own: Entry) -> None:
    role = "admin" if actor.is_admin else "tenant_admin"
    if own.retired or not own.spec["enabled"] or role not in own.spec["roles"]:
        raise Conflict("You cannot lock yourself out. Ask another administrator.")


async def remove_user(directory: Directory, actor: User, name: str) -> None:
    actor.require("tenant_admin")
    if name == actor.name:
        raise Conflict("You cannot remove yourself. Ask another administrator.")
    async with directory.changing(Author.of(actor)) as (connection, stored):
        await tables.write_entry(
            connection, replace(_find_active(stored, name, actor), retired=True)
        )


async def reset_password(
    directory: Directory, name: str, password: str, actor: str = SYSTEM
) -> None:
    """The caller has proved their right: by the old password, or by holding the database."""
    async with directory.changing(Author(actor)) as (connection, stored):
        await _set_password(connection, _find_active(stored, name), password)


async def set_password_by_link(
    directory: Directory, secret: str, password: str, now: datetime
) -> None:
    async with directory.database.connection() as connection:
        user_id = await password_links.owner_of(connection, secret, now)
        name = (await directory.refresh(connection)).users[user_id].name
    async with directory.changing(Author(name)) as (connection, stored):
        # Another request may have been first.
        await password_links.owner_of(connection, secret, now)
        await _set_password(connection, _find_active(stored, name), password)


async def _set_password(connection: Connection, old: Entry, password: str) -> None:
    validate(UserSpec, {"name": old.name, "password": password})
    old.spec.pop("must_change_password", None)
    await _store(connection, replace(old, password=password), source=old.source)


async def confirm_second_factor(
    directory: Directory, user: User, code: str, now: datetime
) -> list[str]:
    """Gives the recovery codes. Every login that was made without the factor ends."""
    async with directory.changing(Author(user.name)) as (connection, _):
        codes = await second_factors.confirm(connection, user, code, now)
        await connection.execute("DELETE FROM tokens WHERE user_id = $1 AND is_session", user.id)
    return codes


async def remove_second_factor(directory: Directory, name: str, actor: str = SYSTEM) -> None:
    """The caller has proved their right."""
    async with directory.changing(Author(actor)) as (connection, stored):
        await second_factors.forget(connection, _find_active(stored, name).id)


def token_owner(catalog: Catalog, actor: User, name: str | None) -> User:
    """A token carries all its user's rights, so only an administrator handles another's."""
    return actor if name in (None, actor.name) else managed_user(catalog, actor, name or "")


def managed_user(catalog: Catalog, actor: User, name: str) -> User:
    actor.require("tenant_admin")
    user = catalog.find_user(actor, name)
    actor.require_right_over(user.tenant_id, user.spec)
    return user


async def _store(connection: Connection, entry: Entry, *, source: str) -> None:
    entry.source = source
    if entry.password is not None:
        entry.password_hash = await passwords.hash_password(entry.password)
    await tables.write_entry(connection, entry)


async def _check_names(
    directory: Directory, connection: Connection, entry: Entry, spec: UserSpec
) -> None:
    if entry.owner is not None:
        catalog = await directory.refresh(connection)
        for at, message in check_user((), spec, catalog.tenants[entry.owner.id].roster):
            raise Invalid(describe_at(at[:1], message))
        known = [
            each.name for each in catalog.solutions.values() if each.tenant_id == entry.owner.id
        ]
        for name in () if spec.oversees_subtenants else {*(spec.solutions or ())} - {*known}:
            raise Invalid(unknown("solution", name, known))


def _home_for(spec: UserSpec, tenant_name: str | None, stored: Iterable[Entry]) -> Entry | None:
    tenants = {each.name: each for each in stored if each.kind is TENANT and not each.retired}
    if tenant_name is None:
        if "admin" in spec.roles:
            return None
        if len(tenants) != 1:
            raise Invalid("tenant: is required for a user who is not an administrator.")
        return next(iter(tenants.values()))
    if tenant_name not in tenants:
        raise Invalid(unknown("tenant", tenant_name, tenants))
    return tenants[tenant_name]


def _find(stored: Iterable[Entry], name: str) -> Entry | None:
    return next((each for each in stored if each.kind is USER and each.name == name), None)


def _find_active(stored: Iterable[Entry], name: str, viewer: User | None = None) -> Entry:
    entry = _find(stored, name)
    is_unseen = entry and viewer and not (viewer.is_admin or entry.owner_id in viewer.tenant_ids)
    if entry is None or entry.retired or is_unseen:
        raise NotFound(f"There is no user {quote(name)}.")
    return entry


async def change_password(
    directory: Directory, logins: Logins, user: User, old: str, new: str, address: str
) -> None:
    if not logins.takes_password_of(user.name):
        raise Forbidden("Passwords are off here. Change yours with your company's login.")
    try:
        await logins.check_password(user.name, old, address)
    except Unauthenticated:
        raise Invalid("The old password is wrong.").about(
            "WRONG_PASSWORD", user=user.name
        ) from None
    await reset_password(directory, user.name, new, user.name)


async def set_skills(
    directory: Directory, actor: User, user: User, levels: Mapping[str, int]
) -> User:
    """The one thing about a user that a supervisor may change."""
    actor.require_whole_tenant()
    actor.require_privilege("modify")
    if user.is_admin and not actor.is_admin:
        raise Forbidden("Only an administrator changes an administrator.")
    async with directory.changing(Author(actor.name)) as (connection, stored):
        entry = _find_active(stored, user.name)
        if entry.owner is None:
            raise Conflict(f"{user.name} belongs to no tenant, and so can have no skills.")
        await _check_names(
            directory, connection, entry, validate(UserSpec, {"name": user.name, "skills": levels})
        )
        entry.spec["skills"] = dict(levels)
        await tables.write_entry(connection, entry)
    return directory.catalog.users[user.id]
