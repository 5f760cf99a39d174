"""The audit log. No call changes it."""

import json
from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.downloads import chunks_of, spool
from cordboard.api.kit.permissions import ForTenantAdmins
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import Invalid
from cordboard.base.values import Name, parse_row_id
from cordboard.identity import audit
from cordboard.identity.audit import AuditEntry, AuditFilter
from cordboard.tabular.spreadsheets import open_sheet

router = NativeRouter("audit")

_CSV = "text/csv; charset=utf-8"
_COLUMNS = ("at", "actor", "action", "target", "tenant")


class AuditQuery(AuditFilter):
    cursor: Name | None = None
    limit: int = Field(100, ge=1, le=limits.PAGE_ITEMS)


@dataclass(frozen=True, slots=True)
class AuditPage:
    items: list[AuditEntry]
    next_cursor: str | None


@router.get("/audit", response_model=AuditPage)
async def list_audit_entries(
    call: ForTenantAdmins[Call], query: Annotated[AuditQuery, Query()]
) -> Response:
    """Who did what, newest first. A tenant's administrator gets their tenant's."""
    before, limit = parse_row_id(query.cursor or ""), query.limit
    if query.cursor and before is None:
        raise Invalid("cursor: expected the `next_cursor` of a page.")
    found = await audit.read_entries(call.core.database, call.caller, query, before, limit + 1)
    return json_response(AuditPage(found[:limit], found[limit - 1].id if found[limit:] else None))


@router.get("/audit.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}})
async def export_audit_entries(
    call: ForTenantAdmins[Call], query: Annotated[AuditFilter, Query()]
) -> Response:
    """The same, for a spreadsheet."""
    database, user, before = call.core.database, call.caller, None
    await audit.begin_export(database, user, "audit.csv")
    with spool() as file:
        sheet = open_sheet("csv", file, [*_COLUMNS, "details"])
        while found := await audit.read_entries(database, user, query, before, limits.PAGE_ITEMS):
            sheet.write_rows(
                [
                    [
                        *(getattr(each, name) for name in _COLUMNS),
                        json.dumps(each.details, ensure_ascii=False),
                    ]
                    for each in found
                ]
            )
            before = int(found[-1].id)
        sheet.close()
    headers = {"Content-Disposition": 'attachment; filename="audit.csv"'}
    return StreamingResponse(chunks_of(file), 200, headers, _CSV)
