"""Saved replies: an agent's own, and those that supervisors share with the tenant."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from cordboard.base.database import Database
from cordboard.base.errors import Forbidden, NotFound, quote
from cordboard.base.models import Input
from cordboard.base.values import Name, check_text, parse_row_id
from cordboard.config.catalog import Tenant
from cordboard.identity.access import User

_COLUMNS = "id::text, shortcut, text, owner_id IS NULL"


class NewReply(Input):
    shortcut: Name
    text: Annotated[str, Field(min_length=1, max_length=10_000), AfterValidator(check_text)]
    shared: bool = False


@dataclass(frozen=True, slots=True)
class SavedReply:
    id: str
    shortcut: str
    text: str
    shared: bool


async def list_replies(database: Database, user: User, tenant: Tenant) -> list[SavedReply]:
    async with database.connection() as connection:
        found = await connection.fetch(
            f"""
            SELECT {_COLUMNS} FROM saved_replies
            WHERE tenant_id = $1 AND coalesce(owner_id, $2) = $2 ORDER BY lower(shortcut), id
            """,
            *(tenant.id, user.id),
        )
    return [SavedReply(*row) for row in found]


async def save_reply(database: Database, user: User, tenant: Tenant, reply: NewReply) -> SavedReply:
    """It replaces one with the same shortcut and owner."""
    if reply.shared and not _may_share(user):
        raise Forbidden("Sharing needs a supervisor of the whole tenant with the privilege modify.")
    async with database.connection() as connection:
        [row] = await connection.fetch(
            f"""
            INSERT INTO saved_replies (tenant_id, owner_id, shortcut, text) VALUES ($1, $2, $3, $4)
            ON CONFLICT (tenant_id, coalesce(owner_id, 0), lower(shortcut))
            DO UPDATE SET shortcut = $3, text = $4 RETURNING {_COLUMNS}
            """,
            *(tenant.id, None if reply.shared else user.id, reply.shortcut, reply.text),
        )
    return SavedReply(*row)


async def delete_reply(database: Database, user: User, reply_id: str) -> None:
    async with database.connection() as connection:
        is_gone = await connection.fetchval(
            """
            DELETE FROM saved_replies WHERE id = $1::bigint AND tenant_id = ANY($2)
                AND (owner_id = $3 OR owner_id IS NULL AND $4) RETURNING true
            """,
            *(parse_row_id(reply_id), user.tenant_ids, user.id, _may_share(user)),
        )
    if not is_gone:
        raise NotFound(f"You have no saved reply {quote(reply_id)}.")


def _may_share(user: User) -> bool:
    return user.supervises and user.solution_ids is None and user.may("modify")
