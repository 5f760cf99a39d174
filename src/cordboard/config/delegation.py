"""What a tenant's administrator may change: their own tenant, and nothing that reaches past it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from cordboard.base.errors import Forbidden, quote
from cordboard.base.host_guard import HostGuard, PrivateAddress, name_of
from cordboard.config.changes import Changed
from cordboard.config.entries import CHANNEL, SOLUTION, TENANT, USER, WEBHOOK, Entry
from cordboard.identity.access import User


def check_names(user: User, wanted: Iterable[Entry], stored: Sequence[Entry]) -> None:
    """Before any other check, as those name the tenant that has a name."""
    [own] = (each for each in stored if each.kind is TENANT and each.id == user.tenant_id)
    had = {claim for each in stored if each.tenant is own for claim in _claims(each)}
    taken = {claim for each in stored if each.tenant is not own for claim in _claims(each)} - had
    for entry in wanted:
        if entry.tenant.kind is not TENANT or entry.tenant.name != own.name:
            raise Forbidden(f"You manage the tenant {quote(own.name)}, and no other.")
        for key in ("parent", "dbid") if entry.kind is TENANT else ():
            if entry.spec.get(key) != own.spec.get(key):
                raise Forbidden(f"Only an administrator changes a tenant's `{key}`.")
        for what, name in taken.intersection(_claims(entry)):
            raise Forbidden(f"The {what} {quote(name)} is not available.")


async def check_changes(
    user: User,
    changes: Sequence[Changed],
    stored: Sequence[Entry],
    guard: HostGuard,
    own_sender: str | None = None,
) -> set[str]:
    """Gives the hosts that they have newly named, which stay guarded from then on."""
    check_names(user, (each.new for each in changes), stored)
    _check_addresses(changes, stored, own_sender)
    for change in changes:
        for entry in filter(None, (change.new, None if change.is_added else change.old)):
            if entry.kind is USER:
                user.require_right_over(entry.owner_id, entry.spec)
    return await new_hosts(
        user, [each.new for each in changes if not each.new.retired], stored, guard
    )


def _check_addresses(
    changes: Sequence[Changed], stored: Sequence[Entry], own_sender: str | None
) -> None:
    """Single sign-on finds a user by their address, and password links come from the server's."""
    users = {e.name: e for e in (*stored, *(each.new for each in changes)) if e.kind is USER}
    owners = Counter(e.spec.get("email", "").lower() for e in users.values() if not e.retired)
    for change in (each for each in changes if not each.new.retired):
        for key in {"email", "mailbox"}.intersection(change.keys()):
            address = change.new.spec.get(key, "").lower()
            is_taken = owners[address] > 1 if key == "email" else address == own_sender
            if address and is_taken:
                raise Forbidden(f"The mail address {quote(address)} is not available.")


async def new_hosts(
    user: User, wanted: Iterable[Entry], stored: Sequence[Entry], guard: HostGuard
) -> set[str]:
    """An address that an administrator has set may stay, but not move by a port or a path."""
    own = (
        each for each in stored if each.tenant.kind is TENANT and each.tenant.id == user.tenant_id
    )
    had = {(each.kind, url) for each in own if not each.retired for url in _addresses(each)}
    added = (url for each in wanted for url in _addresses(each) if (each.kind, url) not in had)
    hosts = {name_of(urlsplit(url).hostname or "") for url in added}
    for host in sorted(hosts):
        with suppress(OSError):  # A name that leads nowhere yet is checked when it is used.
            try:
                await guard.public_address(host)
            except PrivateAddress as error:
                raise Forbidden(f"{error}.") from None
    return hosts


def _claims(entry: Entry) -> Iterator[tuple[str, str]]:
    """What is the same for the whole server. A name stays its tenant's after its removal."""
    if entry.kind is USER:
        yield "user name", entry.name.lower()
    elif entry.kind is CHANNEL:
        yield "service name", entry.name
    elif entry.kind is SOLUTION:
        yield from [("dbid", str(entry.spec["dbid"]))] if "dbid" in entry.spec else ()
    for key in ("email", "mailbox"):
        if entry.kind in (USER, CHANNEL) and not entry.retired and entry.spec.get(key):
            yield "mail address", entry.spec[key].lower()


def _addresses(entry: Entry) -> list[str]:
    spec = entry.spec
    if entry.kind is TENANT:
        return list(spec.get("orchestration", {}).get("services", {}).values())
    if entry.kind is CHANNEL:
        found = (spec.get("imap"), spec.get("smtp"), spec.get("oauth", {}).get("token_url"))
        return [each for each in found if each]
    return [spec["url"]] if entry.kind is WEBHOOK else []
