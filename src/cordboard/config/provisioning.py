"""A tenant's users and groups, as a company's directory keeps them.

History and routes refer to names, so a name stays when the company renames its owner.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cordboard.base.database import Connection
from cordboard.base.errors import AlreadyExists, Invalid, NotFound, quote
from cordboard.base.models import validate
from cordboard.config import tables
from cordboard.config.directory import Directory
from cordboard.config.entries import GROUP, TENANT, USER, Entry, Kind, user_entry
from cordboard.config.spec import TenantSpec, UserSpec
from cordboard.config.users import add_user, refuse_lockout
from cordboard.config.versions import Author
from cordboard.identity.access import User

Json = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Provisioned:
    entry: Entry
    attributes: Json  # what the company has said of it, with its own name for it as `name`

    @property
    def name(self) -> str:
        return str(self.attributes.get("name", self.entry.name))


class Provisioning:
    def __init__(self, directory: Directory, actor: User, tenant_id: int) -> None:
        actor.require("tenant_admin")
        self._directory, self._actor, self._tenant_id = directory, actor, tenant_id

    async def read(self) -> dict[Kind, list[Provisioned]]:
        async with self._directory.database.frozen() as connection:
            stored = await tables.read_entries(connection)
            return {kind: await self._all(connection, stored, kind) for kind in (USER, GROUP)}

    async def save_user(self, user_id: int | None, attributes: Json, keys: Json) -> int:
        """A new one is an agent. `keys` are those of a user in the configuration."""
        async with self._directory.changing(Author.of(self._actor)) as (connection, stored):
            old = await self._find(connection, stored, USER, user_id, attributes["name"])
            old = old or await self._here_already(connection, stored, keys.get("email"))
            given = (
                {**old.spec, "name": old.name}
                if old
                else {"name": attributes["name"].replace(":", "_").strip()}
            )
            entry = user_entry(validate(UserSpec, given | keys), self._tenant(stored))
            if old is None:
                await add_user(connection, entry, stored)
            else:
                entry = replace(old, spec=entry.spec)
                await self._write_user(connection, entry)
            await _note(connection, entry, attributes)
        return entry.id

    async def save_group(
        self, group_id: int | None, attributes: Json, member_ids: Collection[int | None]
    ) -> int:
        name = attributes["name"]
        validate(TenantSpec, {"name": "any", "groups": [name]})
        async with self._directory.changing(Author.of(self._actor)) as (connection, stored):
            entry = await self._find(connection, stored, GROUP, group_id, name)
            if entry is None:
                same = [
                    each
                    for each in stored
                    if (each.kind, each.owner_id, each.name) == (GROUP, self._tenant_id, name)
                ]
                if same and not same[0].retired:
                    raise AlreadyExists(f"There is already a group {quote(name)}.")
                entry = Entry(
                    GROUP, self._tenant(stored), name, id=same[0].id if same else 0, source="api"
                )
                await tables.write_entry(connection, entry)
            await self._set_members(connection, stored, entry.name, member_ids)
            await _note(connection, entry, attributes)
        return entry.id

    async def remove(self, kind: Kind, entry_id: int) -> None:
        async with self._directory.changing(Author.of(self._actor)) as (connection, stored):
            found = await self._find(connection, stored, kind, entry_id)
            assert found is not None
            entry = replace(found, retired=True)
            if kind is USER:
                await self._write_user(connection, entry)
            else:
                await self._set_members(connection, stored, entry.name, ())
                await tables.write_entry(connection, entry)
            await _note(connection, entry, None)

    async def _here_already(
        self, connection: Connection, stored: Sequence[Entry], address: str | None
    ) -> Entry | None:
        """One who was here before the directory. With a twin, they would stay when they leave."""
        for each in await self._all(connection, stored, USER) if address else ():
            if each.entry.spec.get("email", "").lower() == str(address).lower():
                if each.attributes:
                    raise AlreadyExists(f"{each.name} has the address {quote(str(address))}.")
                return each.entry
        return None

    async def _write_user(self, connection: Connection, entry: Entry) -> None:
        if entry.id == self._actor.id:
            refuse_lockout(self._actor, entry)
        await tables.write_entry(connection, entry)

    async def _set_members(
        self,
        connection: Connection,
        stored: Sequence[Entry],
        group: str,
        ids: Collection[int | None],
    ) -> None:
        users = self._live(stored, USER)
        if not {each.id for each in users}.issuperset(ids):
            raise Invalid("A member is no user of this tenant.")
        for user in users:
            if (user.id in ids) != (group in user.spec["groups"]):
                others = [each for each in user.spec["groups"] if each != group]
                user.spec["groups"] = others + [group] * (user.id in ids)
                await tables.write_entry(connection, user)

    async def _find(
        self,
        connection: Connection,
        stored: Sequence[Entry],
        kind: Kind,
        entry_id: int | None,
        name: str = "",
    ) -> Entry | None:
        """And makes sure that no other has this name."""
        found = None
        for each in await self._all(connection, stored, kind):
            if each.entry.id == entry_id:
                found = each.entry
            elif each.name.lower() == name.lower():
                raise AlreadyExists(f"There is already a {kind.name} {quote(name)}.")
        if found is None and entry_id is not None:
            raise NotFound(f"There is no such {kind.name}.")
        return found

    async def _all(
        self, connection: Connection, stored: Sequence[Entry], kind: Kind
    ) -> list[Provisioned]:
        statement = f"SELECT id, provisioned FROM {kind.table} WHERE tenant_id = $1"
        said = {row[0]: row[1] for row in await connection.fetch(statement, self._tenant_id)}
        return [Provisioned(each, said[each.id] or {}) for each in self._live(stored, kind)]

    def _live(self, stored: Sequence[Entry], kind: Kind) -> list[Entry]:
        own = (each for each in stored if each.kind is kind and each.owner_id == self._tenant_id)
        return [each for each in own if not each.retired]

    def _tenant(self, stored: Sequence[Entry]) -> Entry:
        return next(each for each in stored if each.kind is TENANT and each.id == self._tenant_id)


async def _note(connection: Connection, entry: Entry, attributes: Json | None) -> None:
    statement = f"UPDATE {entry.kind.table} SET provisioned = $2 WHERE id = $1"
    await connection.execute(statement, entry.id, attributes)
    if entry.kind is USER and (entry.retired or not entry.spec["enabled"]):
        await connection.execute("UPDATE users SET has_left = true WHERE id = $1", entry.id)
