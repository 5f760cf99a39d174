"""Logs in to a service's mail servers, to show whether its settings work."""

import asyncio
import socket
import ssl
from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Literal

from cordboard.base.errors import Invalid, unknown
from cordboard.base.host_guard import HostGuard
from cordboard.base.parts import cause_of
from cordboard.base.settings import Settings
from cordboard.channels.email import smtp
from cordboard.channels.email.mailboxes import open_mailbox
from cordboard.channels.email.oauth import Tokens
from cordboard.channels.email.outbox import server_for
from cordboard.channels.email.spec import EmailSpec
from cordboard.config.spec import CentreSpec

_TIMEOUT_S = 25
_ADVICE = (
    (ssl.SSLCertVerificationError, "The server's certificate is not valid for this name."),
    (ssl.SSLError, "The server does not speak TLS on this port. Check the port and the security."),
    (socket.gaierror, "No server has this name."),
    (ConnectionRefusedError, "Nothing listens on this port."),
    (TimeoutError, "The server does not answer."),
)


@dataclass(frozen=True, slots=True)
class ConnectionCheck:
    protocol: Literal["imap", "smtp"]
    problem: str | None


async def check_connections(
    centre: CentreSpec, service: str, settings: Settings, guard: HostGuard
) -> list[ConnectionCheck]:
    found = {
        name: spec
        for tenant in centre.tenants
        for (_, name), spec in tenant.channels.by_service().items()
        if isinstance(spec, EmailSpec)
    }
    if (spec := found.get(service)) is None:
        raise Invalid(unknown("email service", service, found))
    tokens = Tokens(guard)
    checks = [_check("imap", _read(spec, tokens, guard))] if spec.imap else []
    return await asyncio.gather(*checks, _check("smtp", _send(spec, tokens, settings, guard)))


async def _check(protocol: Literal["imap", "smtp"], attempt: Awaitable[None]) -> ConnectionCheck:
    try:
        await asyncio.wait_for(attempt, _TIMEOUT_S)
    except Exception as error:
        return ConnectionCheck(protocol, _advice(error) + cause_of(error))
    return ConnectionCheck(protocol, None)


def _advice(error: BaseException | None) -> str:
    """The mail libraries wrap the cause."""
    while error is not None:
        if said := next((text for kind, text in _ADVICE if isinstance(error, kind)), None):
            return f"{said} "
        error = error.__cause__ or error.__context__
    return ""


async def _read(spec: EmailSpec, tokens: Tokens, guard: HostGuard) -> None:
    token = await tokens.get(spec.oauth) if spec.oauth and not spec.imap_password else None
    await asyncio.to_thread((await open_mailbox(spec, token, guard)).logout)


async def _send(spec: EmailSpec, tokens: Tokens, settings: Settings, guard: HostGuard) -> None:
    server, oauth = server_for(spec, settings)
    token = await tokens.get(oauth) if oauth else None
    async with smtp.session_with(server, token, guard if spec.smtp else None):
        pass
