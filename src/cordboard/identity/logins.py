"""Proves who is calling: passwords, API tokens and browser sessions."""

import hmac
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Protocol

from cordboard.base.clock import Clock
from cordboard.base.database import Connection, Database
from cordboard.base.errors import NotFound, Unauthenticated, Unavailable
from cordboard.identity import audit, passwords, second_factors
from cordboard.identity.access import Scope, User
from cordboard.identity.audit import Deed
from cordboard.identity.digests import digest_of
from cordboard.identity.preferences import note_login
from cordboard.identity.throttle import Throttle

_PREFIX = "cb_"
# How long a node goes on trusting a token without looking: a revocation's delay on other nodes.
_TRUST = timedelta(seconds=1)


@dataclass(frozen=True, slots=True)
class Token:
    id: int
    name: str
    created_at: datetime
    expires_at: datetime | None
    scope: Scope = "all"
    address: str | None = None


@dataclass(frozen=True, slots=True)
class _Grant:
    user_id: int
    expires_at: datetime | None
    scope: Scope


class Users(Protocol):
    users: dict[int, User]
    user_by_name: dict[str, User]


class UserDirectory(Protocol):
    """What logging in needs of `config.directory.Directory`, which lies above this package."""

    @property
    def catalog(self) -> Users: ...

    async def refresh(self, connection: Connection | None = None) -> Users: ...


class CodeNeeded(Unauthenticated):
    """The password is right, and is not enough."""


class Logins:
    def __init__(
        self,
        database: Database,
        directory: UserDirectory,
        clock: Clock,
        session_idle: timedelta,
        *,
        only_password_of: str | None = None,
        provider_tokens: Callable[[str], Awaitable[User]] | None = None,
    ) -> None:
        self._database = database
        self._directory = directory
        self._clock = clock
        self._session_idle = session_idle
        self._only_password_of = only_password_of
        self._provider_tokens = provider_tokens
        # Hashing on every request would cap the server at a few dozen a second. So the last good
        # password is remembered as a keyed digest, beside the hash that it was good for.
        self._key = secrets.token_bytes(32)
        self._proven: dict[tuple[str, str], tuple[str | None, bytes]] = {}
        self._noted: set[tuple[str, str]] = set()  # callers by Basic who are in the audit log
        self.throttle = Throttle(database, clock)
        self._trusted: dict[bytes, tuple[_Grant, datetime]] = {}
        self._last_known: dict[bytes, _Grant] = {}  # tokens, for an outage

    async def by_password(self, name: str, password: str, address: str) -> User:
        """At a door that takes no second factor."""
        return _without_code(await self.check_password(name, password, address))

    async def by_basic(self, name: str, password: str, address: str) -> User:
        user = await self.by_password(name, password, address)
        if (name, address) not in self._noted:
            self._noted.add((name, address))
            details = {"how": "basic", "address": address}
            with suppress(Unavailable):  # A database that is read-only can still be read.
                await audit.record_apart(
                    self._database, Deed(name, "signed_in", name, user.tenant_id, details)
                )
        return user

    async def by_password_and_code(
        self, name: str, password: str, code: str | None, address: str
    ) -> User:
        """One who needs a second factor and has none gets in only to set it up."""
        user = await self.check_password(name, password, address)
        if user.has_second_factor and code:
            await self.check_code(user, code, address)
            return user
        if user.needs_second_factor and not user.has_second_factor:
            return replace(user, scope="enrol")
        return _without_code(user)

    async def check_code(self, user: User, code: str, address: str) -> None:
        # Whoever gets this far has the password, so their tries count from all addresses together.
        async with self.throttle.attempt(user.name, "code"):
            async with self._database.connection() as connection:
                if await second_factors.use_code(connection, user, code, self._clock()):
                    return
            await self.note_failure(user.name, address, "code")
            raise CodeNeeded("The code is wrong, or has been used.")

    async def check_password(self, name: str, password: str, address: str) -> User:
        """It lets nobody in by itself."""
        proof = hmac.digest(self._key, password.encode(errors="replace"), "sha256")
        if user := self._proven_user(name, address, proof):
            return user
        async with self.throttle.attempt(name, address):
            if user := self._proven_user(name, address, proof):  # by the attempt before ours
                return user
            await self._directory.refresh()
            try:
                user = await self._verify(name, password, address)
            except Unauthenticated:
                await self.note_failure(name, address, "password")
                raise
            self._proven[name, address] = (user.password_hash, proof)
            return user

    async def note_failure(
        self, name: str, address: str, how: str, cause: str | None = None
    ) -> None:
        # A name that is nobody's may be a password in the wrong field.
        user = self._directory.catalog.user_by_name.get(name)
        name, tenant_id = (user.name, user.tenant_id) if user else ("(unknown)", None)
        details = {"how": how, "address": address} | ({"cause": cause} if cause else {})
        await audit.record_apart(
            self._database, Deed(name, "sign_in_failed", name, tenant_id, details)
        )

    def takes_password_of(self, name: str) -> bool:
        return self._only_password_of in (None, name)

    async def by_password_in_outage(self, name: str, password: str, address: str) -> User:
        async with self.throttle.attempt_in_outage(name, address):
            return _without_code(await self._verify(name, password, address))

    async def _verify(self, name: str, password: str, address: str) -> User:
        user = self._directory.catalog.user_by_name.get(name)
        is_right = await passwords.verify(user.password_hash if user else None, password)
        if not (user and user.active and is_right and self.takes_password_of(name)):
            self._proven.pop((name, address), None)  # Or a right guess would skip the wait.
            hint = " Passwords are off here: use single sign-on, or a token."
            raise Unauthenticated(
                "The user name or the password is wrong." + hint * bool(self._only_password_of)
            )
        return user

    def _proven_user(self, name: str, address: str, proof: bytes) -> User | None:
        user = self._directory.catalog.user_by_name.get(name)
        is_proven = user and self._proven.get((name, address)) == (user.password_hash, proof)
        return user if user and user.active and is_proven else None

    async def by_token(self, secret: str) -> User:
        digest, now = digest_of(secret), self._clock()
        grant, until = self._trusted.get(digest, (None, now))
        if until <= now:
            if self._provider_tokens and secret.count(".") == 2:
                grant = _Grant((await self._provider_tokens(secret)).id, None, "all")
            else:
                grant = await self._look_up(digest, now)
            if grant:
                self._trusted[digest] = grant, min(now + _TRUST, grant.expires_at or now + _TRUST)
        return self._owner(grant)

    def by_token_in_outage(self, secret: str) -> User:
        """By what this node last knew, so it may miss a recent revocation on another."""
        grant = self._last_known.get(digest_of(secret))
        has_expired = grant and grant.expires_at and grant.expires_at <= self._clock()
        return self._owner(None if has_expired else grant)

    def _owner(self, grant: _Grant | None) -> User:
        user = self._directory.catalog.users.get(grant.user_id) if grant else None
        if grant is None or user is None or not user.active:
            raise Unauthenticated("The token or login is unknown, revoked or expired.")
        return user if grant.scope == "all" else replace(user, scope=grant.scope)

    async def create_token(
        self,
        user: User,
        name: str,
        expires_at: datetime | None = None,
        *,
        is_session: bool = False,
        scope: Scope = "all",
        address: str | None = None,
        actor: User | None = None,
    ) -> tuple[Token, str]:
        """The secret is given once, here."""
        secret, now = _PREFIX + secrets.token_urlsafe(32), self._clock()
        async with self._database.transaction() as connection:
            token_id = await connection.fetchval(
                """
                INSERT INTO tokens
                    (user_id, name, digest, is_session, created_at, expires_at, scope, address)
                VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id
                """,
                *(user.id, name, digest_of(secret), is_session, now, expires_at, scope, address),
            )
            who = (actor or user).name
            if is_session:
                deed = Deed(
                    who, "signed_in", user.name, user.tenant_id, {"how": name, "address": address}
                )
            else:
                deed = Deed(
                    who,
                    "token_created",
                    user.name,
                    user.tenant_id,
                    {"id": token_id, "name": name, "scope": scope},
                )
            await audit.record(connection, deed)
        self._last_known[digest_of(secret)] = _Grant(user.id, expires_at, scope)
        return Token(token_id, name, now, expires_at, scope, address), secret

    async def start_session(
        self, user: User, how: str = "password", address: str | None = None
    ) -> str:
        await note_login(self._database, user, self._clock())
        until = self._clock() + self._session_idle
        return (
            await self.create_token(
                user, how, until, is_session=True, scope=user.scope, address=address
            )
        )[1]

    async def end_session(self, secret: str) -> None:
        async with self._database.connection() as connection:
            await connection.execute("DELETE FROM tokens WHERE digest = $1", digest_of(secret))
        self._trusted.clear()
        self._last_known.pop(digest_of(secret), None)

    async def tokens_of(self, user: User) -> list[Token]:
        return [token for token, _ in await self._stored(user, is_session=False)]

    async def sessions_of(self, user: User, secret: str) -> list[tuple[Token, bool]]:
        """Each with whether it is the one of this secret."""
        return [
            (token, digest == digest_of(secret))
            for token, digest in await self._stored(user, is_session=True)
        ]

    async def _stored(self, user: User, *, is_session: bool) -> list[tuple[Token, bytes]]:
        async with self._database.connection() as connection:
            rows = await connection.fetch(
                """
                SELECT digest, id, name, created_at, expires_at, scope, address FROM tokens
                WHERE user_id = $1 AND is_session = $2 AND (NOT is_session OR expires_at > $3)
                ORDER BY id
                """,
                *(user.id, is_session, self._clock()),
            )
        return [(Token(*rest), digest) for digest, *rest in rows]

    async def revoke_token(self, user: User, token_id: int | None) -> None:
        """Or a browser's login. Their own, or that of someone whom they manage."""
        async with self._database.transaction() as connection:
            statement = "DELETE FROM tokens WHERE id = $1::bigint RETURNING digest, user_id, name"
            found = await connection.fetchrow(statement, token_id)
            owner = self._directory.catalog.users.get(found["user_id"]) if found else None
            if not (
                found and owner and (owner.id == user.id or (user.manages and user.can_see(owner)))
            ):
                raise NotFound(f"{user.name} has no such token.")
            if owner.id != user.id:
                user.require_right_over(owner.tenant_id, owner.spec)
            details = {"id": token_id, "name": found["name"]}
            await audit.record(
                connection, Deed(user.name, "token_revoked", owner.name, owner.tenant_id, details)
            )
        self._trusted.clear()
        self._last_known.pop(found["digest"], None)

    async def run_once(self, now: datetime) -> bool:
        """Forgets what has expired."""
        for remembered in (self._trusted, self._proven, self._noted):
            remembered.clear()
        await self.throttle.forget_old(now)
        async with self._database.searching() as connection:
            await connection.execute("DELETE FROM tokens WHERE expires_at < $1", now)
            found = await connection.fetch("SELECT digest, user_id, expires_at, scope FROM tokens")
        self._last_known = {digest: _Grant(*rest) for digest, *rest in found}
        return False

    async def _look_up(self, digest: bytes, now: datetime) -> _Grant | None:
        async with self._database.connection() as connection:
            row = await connection.fetchrow(
                """
                SELECT user_id, expires_at, scope, is_session FROM tokens
                WHERE digest = $1 AND (expires_at IS NULL OR expires_at > $2)
                """,
                *(digest, now),
            )
            if row is None:
                self._last_known.pop(digest, None)
                return None
            if row["user_id"] not in self._directory.catalog.users:
                await self._directory.refresh(connection)
        if row["is_session"]:
            with suppress(Unavailable):  # A database that takes no writes can still be read.
                async with self._database.connection() as connection:
                    statement = "UPDATE tokens SET expires_at = $2 WHERE digest = $1"
                    await connection.execute(statement, digest, now + self._session_idle)
        grant = self._last_known[digest] = _Grant(row["user_id"], row["expires_at"], row["scope"])
        return grant


def _without_code(user: User) -> User:
    if user.has_second_factor or user.needs_second_factor:
        raise CodeNeeded(
            f"{user.name} needs a one-time code too. Log in at /login, and give programs a token."
        )
    return user
