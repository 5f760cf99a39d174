"""Skills made and removed through an API. `apply` never removes one that was made here."""

from dataclasses import replace

from cordboard.base.errors import Conflict, NotFound, quote
from cordboard.directory import tables
from cordboard.directory.access import User
from cordboard.directory.catalog import Tenant
from cordboard.directory.directory import Directory
from cordboard.directory.entries import SKILL, TENANT, USER, Entry


async def create_skill(directory: Directory, actor: User, tenant: Tenant, name: str) -> None:
    actor.require("admin")
    async with directory.changing() as (connection, stored):
        [owner] = (each for each in stored if each.kind is TENANT and each.id == tenant.id)
        old = _find(stored, tenant, name)
        if old is not None and not old.retired:
            raise Conflict(f"There is already a skill {quote(name)}.")
        await tables.write_entry(
            connection, Entry(SKILL, owner, name, id=old.id if old else 0, source="api")
        )


async def remove_skill(directory: Directory, actor: User, tenant: Tenant, name: str) -> None:
    """Its holders lose it."""
    actor.require("admin")
    async with directory.changing() as (connection, stored):
        skill = _find(stored, tenant, name)
        if skill is None or skill.retired:
            raise NotFound(f"There is no skill {quote(name)}.")
        if skill.source == "file":
            raise Conflict(
                f"The skill {quote(name)} is in the configuration file. Remove it there."
            )
        await tables.write_entry(connection, replace(skill, retired=True))
        for user in stored:
            if user.kind is USER and user.owner_id == tenant.id and name in user.spec["skills"]:
                del user.spec["skills"][name]
                await tables.write_entry(connection, user)


def _find(stored: list[Entry], tenant: Tenant, name: str) -> Entry | None:
    skills = (each for each in stored if each.kind is SKILL and each.owner_id == tenant.id)
    return next((each for each in skills if each.name == name), None)
