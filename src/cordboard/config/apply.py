"""Makes the directory match a configuration file, all or nothing."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any, Literal

import orjson
from pydantic import BaseModel

from cordboard.base.database import Connection
from cordboard.base.errors import Invalid, quote
from cordboard.config import delegation, hiding, tables, texts, versions
from cordboard.config.catalog import Catalog
from cordboard.config.changes import changes_in
from cordboard.config.channel_kinds import SPECS
from cordboard.config.checks import find_mistakes
from cordboard.config.content import contents_of, defaults_of
from cordboard.config.directory import Directory
from cordboard.config.entries import (
    CHANNEL,
    PROCESS,
    SKILL,
    SOLUTION,
    TENANT,
    USER,
    Entry,
    Kind,
    entries_of,
)
from cordboard.config.source import ConfigFile, Document
from cordboard.config.spec import ProcessSpec, SolutionSpec, TenantSpec, UserSpec
from cordboard.config.users import refuse_lockout
from cordboard.config.versions import Author, Origin
from cordboard.identity import passwords
from cordboard.identity.access import User
from cordboard.policy.task import SYSTEM

_MODELS: dict[Kind, type[BaseModel]] = {
    TENANT: TenantSpec,
    USER: UserSpec,
    SOLUTION: SolutionSpec,
    PROCESS: ProcessSpec,
}


@dataclass(frozen=True, slots=True)
class FieldChange:
    before: Any
    after: Any


@dataclass(frozen=True, slots=True)
class Difference:
    action: Literal["add", "change", "remove"]
    kind: str
    name: str
    fields: dict[str, FieldChange] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Report:
    applied: bool
    changes: list[Difference]
    untouched_tenants: list[str]  # on the server, and not in the file


async def apply_file(
    directory: Directory,
    file: ConfigFile,
    *,
    dry_run: bool = False,
    prune: bool = False,
    actor: User | None = None,
    base_version: int | None = None,
    revives: bool = False,
) -> Report:
    """Tenants that the file does not name stay as they are, unless `prune` retires them.

    With `base_version` the file is an edit of the server's own text, which lists the users and
    skills that calls have made too. So leaving one out removes it. With `revives`, what was
    removed comes back with its secrets. With no `actor`, the server is starting.
    """
    stored = await directory.entries()
    delegate = actor if actor and not actor.is_admin else None
    contents = contents_of(stored, with_retired=revives)
    if delegate:
        delegate.require("admin" if prune else "tenant_admin")
    kept = [each for key, each in contents.items() if not delegate or key == delegate.tenant_id]

    async def require_latest(connection: Connection, stored: list[Entry], read: Document) -> None:
        if delegate:
            delegation.check_names(delegate, entries_of(read.centre), stored)
        if base_version is not None:
            named = {each.name for each in read.centre.tenants}
            own = [e.id for e in stored if e.kind is TENANT and (prune or e.name in named)]
            await versions.require_latest(connection, own, base_version)

    try:
        document = await asyncio.to_thread(Document, file, kept=kept)
    except Invalid:
        if base_version is not None:  # The change that came first may have removed a secret.
            without_secrets = await asyncio.to_thread(Document, file)
            async with directory.database.connection() as connection:
                await require_latest(connection, stored, without_secrets)
        raise
    names = [each.name for each in document.centre.tenants]

    async def plan(connection: Connection, stored: list[Entry]) -> tuple[Report, list[Entry]]:
        await require_latest(connection, stored, document)
        is_edit = base_version is not None
        leavers = () if is_edit else await tables.read_leavers(connection)
        report, writes = await _plan(document, stored, prune, is_edit, revives, leavers)
        if delegate and dry_run:
            await delegation.check_changes(
                delegate, changes_in(stored, writes), stored, directory.hosts, directory.own_sender
            )
        if actor is not None and (is_edit or delegate):
            _refuse_lockout(actor, writes)
        return report, writes

    if dry_run:
        async with directory.database.connection() as connection:
            return (await plan(connection, stored))[0]
    text, digests = await asyncio.to_thread(texts.without_secrets, file)
    own_texts = dict(zip(names, await asyncio.to_thread(texts.by_tenant, text), strict=False))
    origin: Origin = "start" if actor is None else "file" if base_version is None else "edit"
    author = Author(actor.name if actor else SYSTEM, origin, own_texts, digests, actor)
    async with directory.changing(author) as (connection, stored):
        report, writes = await plan(connection, stored)
        for entry in writes:
            await tables.write_entry(connection, entry)
    return replace(report, applied=True)


def _refuse_lockout(actor: User, writes: Sequence[Entry]) -> None:
    for own in (each for each in writes if each.kind is USER and each.id == actor.id):
        refuse_lockout(actor, own)


def as_edited(stored: Sequence[Entry], tenants: Collection[str]) -> list[Entry]:
    """To check an edit against: what calls have made in these tenants is now the text's own."""
    return [
        replace(each, source="file")
        if each.kind in (USER, SKILL) and each.tenant.name in tenants and each.owner
        else each
        for each in stored
    ]


async def _plan(
    document: Document,
    stored: Sequence[Entry],
    prune: bool,
    is_edit: bool,
    revives: bool,
    leavers: Collection[int],
) -> tuple[Report, list[Entry]]:
    named = {each.name for each in document.centre.tenants}
    document.refuse(
        find_mistakes(document.centre, Catalog(as_edited(stored, named if is_edit else ())))
    )
    wanted = entries_of(document.centre)
    pairs = _pair_up(wanted, stored, revives)
    for new in (each for each in wanted if each.kind is USER and each.id in leavers):
        new.spec["enabled"] = False
    await asyncio.gather(*(_settle_password(new) for new in wanted if new.password))
    kept = set(pairs.values())
    changes, writes, untouched = [], [], []
    services = {entry.name for entry in wanted if entry.kind is CHANNEL}
    # Removals are written first, as they may free a name.
    for old in stored:
        is_listed = is_edit and old.owner is not None and old.tenant.name in named
        if old.retired or old in kept or not (old.source == "file" or is_listed):
            continue
        if prune or old.tenant.name in named:
            changes.append(Difference("remove", old.kind.name, old.path))
            writes.append(replace(old, retired=True))
        elif old.kind is TENANT:
            untouched.append(old.name)
        elif old.kind is CHANNEL and old.name in services:
            raise Invalid(f"Tenant {quote(old.tenant.name)} has the service {quote(old.name)}.")
    for new in wanted:
        if difference := _compare(new, pairs.get(new)):
            changes.append(difference)
            writes.append(new)
    return Report(False, changes, untouched), writes


def _pair_up(wanted: Sequence[Entry], stored: Sequence[Entry], revives: bool) -> dict[Entry, Entry]:
    """Finds the stored entry that each wanted one continues, and gives it that one's id.

    A name decides. Where the name is new, an `id` that stayed the same marks a renaming.
    """

    def key(entry: Entry, label: object) -> tuple[object, ...]:
        return entry.kind, None if entry.kind is USER else entry.owner_id, label

    by_name = {key(old, old.name): old for old in stored}
    by_id = {key(old, old.spec["id"]): old for old in stored if "id" in old.spec}
    names = {(new.kind, new.path if new.kind is SOLUTION else new.name) for new in wanted}
    pairs = {}
    for new in wanted:
        old = by_name.get(key(new, new.name))
        if old is None and (old := by_id.get(key(new, new.spec.get("id")))):
            is_still_wanted = (old.kind, old.path if old.kind is SOLUTION else old.name) in names
            old = None if is_still_wanted else old
        if old is None:
            continue
        pairs[new], new.id = old, old.id
        if revives or not old.retired:
            new.source = old.source
            new.spec = old.spec if new.kind is SKILL else new.spec  # A file has no descriptions.
            new.password_hash, new.applied_hash = old.password_hash, old.applied_hash
            new.has_second_factor = old.has_second_factor
    return pairs


async def _settle_password(new: Entry) -> None:
    assert new.password is not None
    if not (new.applied_hash and await passwords.verify(new.applied_hash, new.password)):
        new.password_hash = new.applied_hash = await passwords.hash_password(new.password)


def _compare(new: Entry, old: Entry | None) -> Difference | None:
    if old is None or old.retired:
        return Difference("add", new.kind.name, new.path)
    before, after = _comparable(old), _comparable(new)
    # A key that is newer than the entry has had its default all along.
    before |= {
        key: value
        for key, value in _defaults_for(old).items()
        if key not in before and key in after
    }
    fields = {
        key: FieldChange(hiding.HIDDEN, hiding.HIDDEN)
        if key in ("password", "secret", "imap_password", "smtp_password", "oauth")
        or hiding.is_secret(("tenants", 0, new.kind.table, 0, key), str(before.get(key)))
        else FieldChange(before.get(key), after.get(key))
        for key in sorted(before.keys() | after.keys())
        if before.get(key) != after.get(key)
    }
    fields |= _compare_rules(old.spec.get("rules", []), new.spec.get("rules", []))
    return Difference("change", new.kind.name, new.path, fields) if fields else None


def _defaults_for(entry: Entry) -> dict[str, Any]:
    model = (
        SPECS[entry.name.partition(".")[0]] if entry.kind is CHANNEL else _MODELS.get(entry.kind)
    )
    return defaults_of(model) if model else {}


def _compare_rules(before: list[Any], after: list[Any]) -> dict[str, FieldChange]:
    """Aligned as a diff is, so that one new rule does not make all later ones look changed."""
    old, new = (
        [orjson.dumps(rule, option=orjson.OPT_SORT_KEYS) for rule in rules]
        for rules in (before, after)
    )
    changes = {}
    for kind, start, end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        pairs = zip_longest(range(start, end), range(new_start, new_end))
        for was, now in () if kind == "equal" else pairs:
            label = f"former rule {was + 1}" if now is None else f"rule {now + 1}"
            changes[label] = FieldChange(
                None if was is None else _without_empties(before[was]),
                None if now is None else _without_empties(after[now]),
            )
    return changes


def _comparable(entry: Entry) -> dict[str, Any]:
    fields: dict[str, Any] = orjson.loads(orjson.dumps(entry.spec))
    fields.pop("rules", None)
    if "route" in fields:
        fields["route"] = [_without_empties(step) for step in fields["route"]]
    if entry.kind is USER:
        fields |= {"tenant": entry.tenant.name, "password": entry.password_hash}
    return fields | {"name": entry.name}


def _without_empties(spec: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in spec.items() if value}
