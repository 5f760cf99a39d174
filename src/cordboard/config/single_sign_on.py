"""Finds the user whom the company's provider vouches for, or makes one from their groups."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cordboard.base.database import Connection
from cordboard.base.errors import Conflict, Invalid, NotFound, quote
from cordboard.base.models import validate
from cordboard.base.settings import Settings
from cordboard.base.values import check_text
from cordboard.config import tables
from cordboard.config.directory import Directory
from cordboard.config.entries import TENANT, USER, Entry, user_entry
from cordboard.config.spec import UserSpec, can_be_narrowed
from cordboard.config.users import NARROWING, add_user, with_roles
from cordboard.config.versions import Author
from cordboard.identity import audit
from cordboard.identity.access import User
from cordboard.identity.audit import Deed
from cordboard.identity.sso import Person, SsoRefused

if TYPE_CHECKING:
    from cordboard.identity.oidc import Provider

_AUTHOR = Author("provider:sso")  # No user's name has a colon.
_LINKED = "SELECT user_id, follows_groups FROM sso_identities WHERE issuer = $1 AND subject = $2"


class SingleSignOn:
    def __init__(self, directory: Directory, settings: Settings) -> None:
        self._directory = directory
        self._settings = settings

    @cached_property
    def provider(self) -> "Provider":
        if self._settings.oidc_issuer is None:
            raise NotFound("Single sign-on is not set up on this server.")
        from cordboard.identity.oidc import Provider

        return Provider(self._settings)

    async def bearer_of(self, access_token: str) -> User:
        """An access token need not list groups, so it neither makes a user nor changes one."""
        return await self.user_for(await self.provider.bearer_of(access_token), by_groups=False)

    async def user_for(self, person: Person, *, by_groups: bool = True) -> User:
        try:
            check_text(person.subject)
            user = await self._find(person, by_groups)
        except (Invalid, Conflict, ValueError) as error:
            raise SsoRefused("unknown", str(error)) from None
        if not user.active:
            raise SsoRefused("unknown", f"{user.name} is disabled.", user.name)
        return user

    async def _find(self, person: Person, by_groups: bool) -> User:
        async with self._directory.database.transaction() as connection:
            linked = await connection.fetchrow(_LINKED, person.issuer, person.subject)
            catalog = await self._directory.refresh(connection)
            if linked is None:
                if person.email is None:
                    raise SsoRefused("unverified", "The provider gave no verified mail address.")
                users = catalog.user_by_name.values()
                found = [
                    each
                    for each in users
                    if each.spec.get("email", "").lower() == person.email.lower()
                ]
                if len(found) > 1:
                    raise Conflict(f"{found[0].name} and {found[1].name} have the same address.")
                if found:
                    if found[0].active:
                        await _link(
                            connection, person, found[0].id, found[0].name, found[0].tenant_id
                        )
                    return found[0]
        if linked is None:
            return await self._make(person if by_groups else replace(person, groups=[]))
        user = catalog.users[linked["user_id"]]
        return await self._follow(user, person) if by_groups and linked["follows_groups"] else user

    def _granted(self, person: Person, tenant: str | None = None) -> tuple[str, list[str]] | None:
        """The first group of the setting that they are in names the tenant."""
        grants = [
            grant for group, grant in self._settings.oidc_groups.items() if group in person.groups
        ]
        grants = [each for each in grants if each.tenant == (tenant or grants[0].tenant)]
        if not grants:
            return None
        return grants[0].tenant, sorted({role for each in grants for role in each.roles})

    async def _make(self, person: Person) -> User:
        if (granted := self._granted(person)) is None:
            # The log cannot be erased, so it gets no stranger's address.
            raise Conflict("No user has their address, and their groups give no role.")
        tenant, roles = granted
        names = {"first_name": person.first_name, "last_name": person.last_name}
        spec = validate(
            UserSpec, {"name": person.email, "email": person.email, "roles": roles} | names
        )
        async with self._directory.changing(_AUTHOR) as (connection, stored):
            for each in (each for each in stored if each.kind is USER and each.retired):
                if each.spec.get("email", "").lower() == spec.name.lower():
                    raise Conflict(f"{each.name} was removed. Add them again to let them in.")
            homes = [each for each in stored if each.kind is TENANT and each.name == tenant]
            if not homes:
                raise Invalid(f"CORDBOARD_OIDC_GROUPS names the unknown tenant {quote(tenant)}.")
            await add_user(connection, entry := user_entry(spec, homes[0]), stored)
            await _link(
                connection, person, entry.id, entry.name, entry.owner_id, follows_groups=True
            )
        return self._directory.catalog.users[entry.id]

    async def _follow(self, user: User, person: Person) -> User:
        granted = self._granted(person, self._directory.catalog.tenants[user.tenant_id or 0].name)
        if granted is None:
            async with self._directory.database.connection() as connection:
                await connection.execute(
                    "DELETE FROM tokens WHERE user_id = $1 AND is_session", user.id
                )
            raise SsoRefused("unknown", f"The groups of {user.name} give no role.", user.name)
        roles = granted[1]
        if user.roles != set(roles):
            async with self._directory.changing(_AUTHOR) as (connection, stored):
                [entry] = (each for each in stored if each.kind is USER and each.id == user.id)
                entry.spec = with_roles(await _with_narrowing(connection, entry), roles)
                validate(UserSpec, entry.spec | {"name": entry.name})
                await tables.write_entry(connection, entry)
        return self._directory.catalog.users[user.id]

    async def unlink(self, actor: User, user: User) -> None:
        """For one whose account at the provider was made anew."""
        async with self._directory.database.transaction() as connection:
            await connection.execute("DELETE FROM sso_identities WHERE user_id = $1", user.id)
            await audit.record(
                connection, Deed(actor.name, "sso_unlinked", user.name, user.tenant_id)
            )


async def _with_narrowing(connection: Connection, user: Entry) -> dict[str, Any]:
    """What narrowed a supervisor is kept while their groups make them none, and then returns."""
    if can_be_narrowed(user.spec["roles"]):
        own = {key: user.spec[key] for key in NARROWING if key in user.spec}
        statement = "UPDATE sso_identities SET narrowing = $2 WHERE user_id = $1"
        await connection.execute(statement, user.id, own)
        return user.spec
    statement = "SELECT narrowing FROM sso_identities WHERE user_id = $1"
    return user.spec | (await connection.fetchval(statement, user.id) or {})


async def _link(
    connection: Connection,
    person: Person,
    user_id: int,
    name: str,
    tenant_id: int | None,
    *,
    follows_groups: bool = False,
) -> None:
    await connection.execute(
        "INSERT INTO sso_identities VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
        *(person.issuer, person.subject, user_id, follows_groups),
    )
    if await connection.fetchval(_LINKED, person.issuer, person.subject) != user_id:
        raise SsoRefused("unknown", f"{name} is linked to another account at the provider.", name)
    await audit.record(
        connection,
        Deed(
            name,
            "sso_linked",
            name,
            tenant_id,
            {"issuer": person.issuer, "subject": person.subject},
        ),
    )
