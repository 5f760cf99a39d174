"""Reads a database URL as libpq does. asyncpg takes what it does not know for a server setting."""

import os
import re
import socket
import ssl
from dataclasses import dataclass, field
from functools import cache
from urllib.parse import parse_qsl, urlencode, urlsplit

import structlog

from cordboard.base.errors import Invalid, quote

log = structlog.get_logger(__name__)

MALFORMED = "The database URL must look like postgresql://user@host/name."

_FOR_THE_DRIVER = {
    *("host", "port", "dbname", "database", "user", "password", "passfile", "service"),
    *("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert", "sslcrl", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version"),
    *("target_session_attrs", "krbsrvname", "gsslib"),
}
# They ask for no protection, and make no difference to a client that writes, in UTF8.
_IGNORED = {"client_encoding", "sslcompression", "load_balance_hosts", "max_protocol_version"}
# What the driver cannot do, each with the values that ask for nothing.
_UNSUPPORTED: dict[str, tuple[str, ...]] = {
    "gssencmode": ("disable", "prefer"),
    "gssdelegation": ("0",),
    "sslcertmode": ("allow",),
    "sslsni": ("1",),
    "min_protocol_version": ("3.0",),
    "replication": ("0", "false", "off", "no"),
    **dict.fromkeys(("require_auth", "requirepeer", "sslcrldir", "sslkeylogfile"), ()),
    **dict.fromkeys(("scram_client_key", "scram_server_key", "oauth_issuer", "oauth_scope"), ()),
    **dict.fromkeys(("oauth_client_id", "oauth_client_secret"), ()),
}
_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}
# PostgreSQL takes these only with the login.
_LOGIN_SETTINGS = {
    *("application_name", "log_connections", "log_disconnections", "post_auth_delay"),
    *("ignore_system_indexes", "jit_debugging_support", "jit_profiling_support"),
}
_WORD = r"(?:\\.|[^\s\\])+"  # In `options`, a backslash escapes a space.
_OPTION = re.compile(rf"(?:-c\s*|--)([\w.-]+)=({_WORD})?|{_WORD}")


@dataclass(frozen=True, slots=True)
class DatabaseUrl:
    dsn: str = field(repr=False)  # with only what asyncpg knows
    timeout_s: int | None
    at_login: dict[str, str]
    settings: dict[str, str]
    socket_options: list[tuple[int, int, int]]
    asks_for_channel_binding: bool


def parse_database_url(url: str) -> DatabaseUrl:
    """No error repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        given = dict(parse_qsl(parts.query, strict_parsing=True))
    except ValueError:
        raise Invalid(MALFORMED) from None
    if parts.scheme not in ("postgresql", "postgres"):
        raise Invalid(MALFORMED)
    _drop_unsupported(given)
    if address := given.pop("hostaddr", None):
        if parts.hostname or "host" in given:
            raise Invalid("The database URL may have a host or a `hostaddr`, and not both.")
        given["host"] = ",".join(f"[{at}]" if ":" in at else at for at in address.split(","))
    if "," in parts.netloc.rpartition("@")[2] + given.get("host", ""):
        # Else the first host that answers is taken, though it is the standby.
        given.setdefault("target_session_attrs", os.getenv("PGTARGETSESSIONATTRS", "read-write"))
    asks_for_binding = _settle_tls(given)
    timeout_s, socket_options = _number(given, "connect_timeout"), _socket_options(given)
    query = urlencode({name: given.pop(name) for name in _FOR_THE_DRIVER & given.keys()})
    at_login = {"application_name": given.pop("fallback_application_name", "cordboard")}
    settings, switches = _read_options(given.pop("options", ""))
    settings |= {name.lower(): value for name, value in given.items()}
    at_login |= {name: settings.pop(name) for name in _LOGIN_SETTINGS & settings.keys()}
    if switches:
        at_login["options"] = switches
    dsn = f"{parts.scheme}://{parts.netloc}{parts.path}?{query}"
    return DatabaseUrl(dsn, timeout_s or None, at_login, settings, socket_options, asks_for_binding)


def _drop_unsupported(given: dict[str, str]) -> None:
    for name in _IGNORED:
        given.pop(name, None)
    for name, harmless in _UNSUPPORTED.items():
        if name in given and given.pop(name) not in harmless:
            other = f", or set it to {harmless[0]}" if harmless else ""
            raise Invalid(
                f"Cordboard's driver cannot do what `{name}` in the database URL asks for. "
                f"Remove it{other}."
            )


def _settle_tls(given: dict[str, str]) -> bool:
    """True if a check of the server's certificate stands in for channel binding."""
    # Two older ways to write sslmode=require.
    older = (_choice(given, "ssl", "false", "true"), _choice(given, "requiressl", "0", "1"))
    verifies = given.get("sslmode", os.getenv("PGSSLMODE", "")).startswith("verify")
    if older != ("false", "0") and not verifies:
        given["sslmode"] = "require"
    root = given.get("sslrootcert") or os.getenv("PGSSLROOTCERT")
    if root == "system" and given.setdefault("sslmode", "verify-full") != "verify-full":
        raise Invalid("In the database URL, sslrootcert=system needs sslmode=verify-full.")
    binds = _choice(given, "channel_binding", "prefer", "disable", "require") == "require"
    if binds:
        if given.get("sslmode") == "disable":
            raise Invalid("In the database URL, channel_binding=require rules out sslmode=disable.")
        given["sslmode"] = "verify-full"
        root = root or "system"
        _warn_of_binding()
    if root == "system":
        if not (bundle := ssl.get_default_verify_paths().cafile):
            raise Invalid("This machine has no file of trusted roots. Name one with sslrootcert.")
        given["sslrootcert"] = bundle
    return binds


@cache
def _warn_of_binding() -> None:
    log.warning("the driver has no channel binding; sslmode=verify-full is used in its place")


def _socket_options(given: dict[str, str]) -> list[tuple[int, int, int]]:
    keeps_alive = _choice(given, "keepalives", "1", "0")
    options = [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, int(keeps_alive))]
    for name, option in _TCP_OPTIONS.items():
        if (value := _number(given, name)) and hasattr(socket, option):
            options.append((socket.IPPROTO_TCP, getattr(socket, option), value))
    return options


def _read_options(text: str) -> tuple[dict[str, str], str]:
    """The settings, and the rest, by which some providers find the database."""
    settings, rest = {}, []
    for found in _OPTION.finditer(text):
        if found[1]:
            settings[found[1].replace("-", "_").lower()] = re.sub(r"\\(.)", r"\1", found[2] or "")
        else:
            rest.append(found[0])
    return settings, " ".join(rest)


def _choice(given: dict[str, str], name: str, default: str, *others: str) -> str:
    if (value := given.pop(name, default)) not in (default, *others):
        choices = " or ".join((default, *others))
        raise Invalid(f"`{name}` in the database URL must be {choices}, got {quote(value)}.")
    return value


def _number(given: dict[str, str], name: str) -> int:
    """0 leaves the default, and so does less."""
    if not re.fullmatch(r"-?[0-9]{1,9}", value := given.pop(name, "0")):
        raise Invalid(f"`{name}` in the database URL must be a whole number, got {quote(value)}.")
    return max(0, int(value))
