"""Reading and editing the configuration, and its versions."""

import asyncio
from dataclasses import dataclass, replace
from difflib import unified_diff
from typing import Annotated, Any, Self

from fastapi import Query, Response
from pydantic import Field, model_validator

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAnyone, ForSupervisorsOfAll, ForTenantAdmins
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import Conflict
from cordboard.base.models import Input
from cordboard.base.values import Name, check_json, parse_row_id
from cordboard.channels.email.connection_check import ConnectionCheck, check_connections
from cordboard.config import delegation, drafts, tables, versions
from cordboard.config.apply import Report, apply_file
from cordboard.config.content import contents_of
from cordboard.config.drafts import ConfigDraft
from cordboard.config.entries import entries_of
from cordboard.config.json_schema import json_schema
from cordboard.config.source import ConfigFile
from cordboard.config.versions import Version
from cordboard.insight.rule_trial import RuleTrial, try_rules
from cordboard.tasks.actions import read_task

router = NativeRouter("configuration")

_Yaml = Annotated[str, Field(description="The YAML.")]


class ConfigEdit(Input):
    text: _Yaml
    values: dict[str, Any] | None = Field(
        None, description="What the text is to say. Its comments and layout stay."
    )

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        check_json(self.values)
        return self


class TrialRequest(Input):
    text: _Yaml
    task_id: Name


class MailboxCheck(Input):
    text: _Yaml
    service: Name = Field(description="An email service of the text.")


class Rollback(Input):
    base_version: int = Field(ge=0, lt=2**31, description="409 if another change came after it.")
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class Configuration:
    text: str
    version: int
    file_at_start: str | None


@dataclass(frozen=True, slots=True)
class VersionPage:
    items: list[Version]
    next_cursor: str | None


@dataclass(frozen=True, slots=True)
class VersionText:
    text: str
    diff: str


@dataclass(frozen=True, slots=True)
class ConnectionChecks:
    items: list[ConnectionCheck]


@router.get("/config", response_model=Configuration)
async def get_configuration(
    call: ForSupervisorsOfAll[Call], tenant: Name | None = None
) -> Response:
    """As YAML with no secret. An administrator who names no tenant gets them all."""
    file, only = (
        call.core.settings.config,
        None if call.caller.is_admin and not tenant else call.tenant(tenant).id,
    )
    async with call.core.database.frozen() as connection:
        entries = await tables.read_entries(connection)
        ids = [each for each in contents_of(entries) if only in (None, each)]
        text, version = await versions.current(connection, entries, ids)
        is_undone = file is not None and await versions.is_from_file(connection, ids)
    return json_response(Configuration(text, version, file.name if file and is_undone else None))


@router.get("/config/schema.json", response_model=dict[str, Any])
async def get_configuration_schema(call: ForAnyone[Call]) -> Response:
    """The JSON Schema of a configuration file, for editors. It needs no login."""
    return json_response(json_schema())


@router.post("/config/draft", response_model=ConfigDraft)
async def draft_configuration(call: ForSupervisorsOfAll[Call], body: ConfigEdit) -> Response:
    """A text's values and mistakes, or the text changed to say other values. Nothing is stored."""
    stored = drafts.seen_by(call.caller, await call.core.directory.entries())
    return json_response(await asyncio.to_thread(drafts.draft_of, body.text, body.values, stored))


@router.post("/config/trial", response_model=RuleTrial)
async def try_configuration(call: ForSupervisorsOfAll[Call], body: TrialRequest) -> Response:
    """What the present rules, and those of a text, make of a past task. Nothing is stored."""
    task = await read_task(call.core.tasks, call.caller, body.task_id)
    stored = drafts.seen_by(call.caller, await call.core.directory.entries())
    return json_response(await asyncio.to_thread(try_rules, task, call.catalog, stored, body.text))


@router.post("/config/mailbox-check", response_model=ConnectionChecks)
async def check_mailbox(call: ForTenantAdmins[Call], body: MailboxCheck) -> Response:
    """Logs in to an email service's servers. No mail is read or sent."""
    stored = drafts.seen_by(call.caller, await call.core.directory.entries())
    document = await asyncio.to_thread(drafts.read_document, body.text, stored)
    guard = call.core.directory.hosts
    if not call.caller.is_admin:
        added = await delegation.new_hosts(call.caller, entries_of(document.centre), stored, guard)
        guard = replace(guard, hosts={*guard.hosts, *added})
    found = await check_connections(document.centre, body.service, call.core.settings, guard)
    return json_response(ConnectionChecks(found))


@router.get("/config/versions", response_model=VersionPage)
async def list_configuration_versions(
    call: ForSupervisorsOfAll[Call],
    tenant: Name | None = None,
    cursor: Name | None = None,
    limit: Annotated[int, Query(ge=1, le=limits.PAGE_ITEMS)] = 50,
) -> Response:
    """Who changed a tenant's configuration and when, newest first."""
    async with call.core.database.connection() as connection:
        found = await versions.list_versions(
            connection, call.tenant(tenant).id, parse_row_id(cursor or ""), limit + 1
        )
    return json_response(
        VersionPage(found[:limit], str(found[limit - 1].version) if found[limit:] else None)
    )


@router.get("/config/versions/{version}", response_model=VersionText)
async def get_configuration_version(call: ForSupervisorsOfAll[Call], version: str) -> Response:
    """Its text, and how that differs from the version before."""
    text, before = await _texts(call, version, 0, 1)
    lines = unified_diff(before.splitlines(), text.splitlines(), lineterm="")
    return json_response(VersionText(text, "\n".join(list(lines)[2:])))


@router.post("/config/versions/{version}/rollback", response_model=Report)
async def roll_configuration_back(
    call: ForTenantAdmins[Call], version: str, body: Rollback
) -> Response:
    """Applies its text, as a new version. Passwords and secrets stay as they are now."""
    [text] = await _texts(call, version, 0)
    if not text:
        raise Conflict("This version retired the tenant. Choose an earlier one.")
    file = ConfigFile(f"version {version}", text, {})
    return json_response(
        await apply_file(
            call.core.directory, file, actor=call.caller, revives=True, **body.model_dump()
        )
    )


async def _texts(call: Call, version: str, *steps_back: int) -> list[str]:
    number = parse_row_id(version) or 0
    async with call.core.database.connection() as connection:
        tenant_id = await versions.tenant_of(connection, number, call.caller.tenant_ids)
        return [await versions.text_at(connection, tenant_id, number - step) for step in steps_back]
