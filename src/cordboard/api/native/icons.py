"""A small picture for each media type."""

from dataclasses import dataclass

from fastapi import Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import FILE_BODY, Call, NativeRouter
from cordboard.base.values import Name
from cordboard.config import icons
from cordboard.config.icon_files import WrittenIcon, encoded, read_document, write_document

router = NativeRouter("configuration")


@dataclass(frozen=True, slots=True)
class IconView:
    media_type: str
    name: str
    url: str


@dataclass(frozen=True, slots=True)
class IconList:
    items: list[IconView]
    media_types: list[str]


@router.get("/icons", response_model=IconList)
async def list_icons(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """The tenant's icons, and the media types that may have one."""
    own = call.tenant(tenant)
    items = [
        IconView(each.media_type, each.name, f"data:{each.content_type};base64,{encoded(each)}")
        for each in await icons.read_icons(call.core.database, own)
    ]
    return json_response(IconList(items, icons.media_types_of(own)))


@router.put("/icons", status_code=204)
async def put_icon(
    call: ForSupervisors[Call], body: WrittenIcon, tenant: Name | None = None
) -> Response:
    """A picture over 16 pixels is shrunk."""
    await icons.store_icons(call.core.database, call.caller, call.tenant(tenant), [body.to_icon()])
    return Response(status_code=204)


@router.delete("/icons", status_code=204)
async def delete_icon(
    call: ForSupervisors[Call], media_type: Name, tenant: Name | None = None
) -> Response:
    """Removes one."""
    await icons.delete_icon(call.core.database, call.caller, call.tenant(tenant), media_type)
    return Response(status_code=204)


@router.get(
    "/icons/export", response_class=Response, responses={200: {"content": {"application/xml": {}}}}
)
async def export_icons(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """All of them, as iWD's XML."""
    document = write_document(await icons.read_icons(call.core.database, call.tenant(tenant)))
    headers = {"Content-Disposition": 'attachment; filename="icons.xml"'}
    return Response(document, 200, headers, "application/xml")


@router.post("/icons/import", status_code=204, openapi_extra=FILE_BODY)
async def import_icons(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """From such a file: all of them, or none."""
    own, found = call.tenant(tenant), read_document(call.content)
    await icons.store_icons(call.core.database, call.caller, own, found, any_type=True)
    return Response(status_code=204)
