"""A mail as it travels, read into what we keep. `reading/` has the details."""

import codecs
import hashlib
import re
from dataclasses import dataclass, field

from cordboard.base import limits
from cordboard.channels.email import markup, quoting
from cordboard.channels.email.reading import addresses, bodies
from cordboard.channels.email.reading.headers import Header
from cordboard.channels.email.reading.parts import Tree
from cordboard.channels.files import FileContent

ORIGINAL_NAME = "original.eml"

_MESSAGE_ID = re.compile(r"<[!-;=?-~]{1,900}>")
_MOST_PARENTS = 50
# Exchange marks its out-of-office notes only as "auto-generated", as ticket systems mark people's.
_AWAY_SUBJECT = re.compile(
    r"(?i)(automatic reply|auto(matic)?[- ]?(reply|response)|out of (the )?office( autoreply)?"
    r"|automatische antwort|réponse automatique|respuesta automática|risposta automatica"
    r"|automatisch antwoord|resposta automática|autosvar) ?:"
)


@dataclass(slots=True)
class Incoming:
    sender: str
    subject: str
    text: str
    html: str | None = None
    recipients: list[str] = field(default_factory=list)
    cc: list[str] = field(default_factory=list)
    reply_to: str | None = None  # the first of `reply_addresses`
    message_id: str | None = None
    parents: list[str] = field(default_factory=list)
    uploads: list[FileContent] = field(default_factory=list)
    is_automatic: bool = False  # A program sent it, though a person may have written it.
    is_bounce: bool = False
    fingerprint: bytes | None = None
    reply_addresses: list[str] = field(default_factory=list)
    is_automatic_reply: bool = False  # Nobody wrote it.
    wants_no_reply: bool = False  # from a program
    remote_pictures: int = 0
    original: bytes | None = field(default=None, repr=False)
    sender_name: str = ""


def parse(raw: bytes, *, with_remote_pictures: bool = False) -> Incoming:
    """Never fails: what cannot be read whole is attached as well."""
    try:
        incoming, is_whole = _read(_as_sent(raw), with_remote_pictures)
    except Exception:  # A fault of ours must not cost a customer's mail.
        return stand_in(raw, "This mail could not be read.")
    if not is_whole:
        incoming.uploads.append(FileContent(ORIGINAL_NAME, raw))
    incoming.fingerprint, incoming.original = hashlib.sha256(raw).digest(), raw
    return incoming


def stand_in(raw: bytes, text: str) -> Incoming:
    """For a mail of which we can keep nothing but its bytes."""
    uploads, fingerprint = [FileContent(ORIGINAL_NAME, raw)], hashlib.sha256(raw).digest()
    return Incoming("", "", text, uploads=uploads, fingerprint=fingerprint, original=raw)


def _as_sent(raw: bytes) -> bytes:
    """Undoes what an editor may have done to a mail that was saved as a file."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", "replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).lstrip()
    return raw if b"\n" in raw.rstrip() else raw.replace(b"\r", b"\n")


def _read(raw: bytes, with_remote_pictures: bool) -> tuple[Incoming, bool]:
    tree = Tree(raw)
    header, body = tree.root.header, bodies.Body(tree.root)
    parents = [*_ids_in(header, "references"), *_ids_in(header, "in-reply-to")]
    senders = (addresses.sender_in(header.raw(name)) for name in ("from", "sender", "return-path"))
    reply_addresses, text = (
        addresses.addresses_in(header.all_raw("reply-to")),
        bodies.text_of(body.pieces),
    )
    incoming = Incoming(
        sender=next(filter(None, senders), ""),
        sender_name=addresses.name_in(header.raw("from")),
        subject=" ".join(header.text("subject").split())[: limits.NOTE_CHARACTERS],
        text=text[: limits.MAIL_CHARACTERS].strip(),
        recipients=addresses.addresses_in(header.all_raw("to")),
        cc=addresses.addresses_in(header.all_raw("cc")),
        reply_to=next(iter(reply_addresses), None),
        reply_addresses=reply_addresses,
        message_id=next(iter(_ids_in(header, "message-id")), None),
        parents=list(dict.fromkeys(parents))[-_MOST_PARENTS:],
        uploads=body.files,
        is_bounce=(
            tree.root.parameters.get("report-type", "").lower() == "delivery-status"
            or "x-failed-recipients" in header
        ),
    )
    _judge_origin(incoming, header, tree.root.parameters.get("report-type", "").lower())
    if (html := bodies.html_of(body.pieces)) is not None:
        is_answer = quoting.is_answer(incoming.subject, incoming.parents)
        cleaned = markup.clean_received(
            html, is_answer=is_answer, with_remote_pictures=with_remote_pictures
        )
        incoming.html = cleaned.strip() or None
        incoming.remote_pictures = markup.count_remote_pictures(html)
    return incoming, tree.is_whole and body.is_whole and len(text) <= limits.MAIL_CHARACTERS


def _ids_in(header: Header, name: str) -> list[str]:
    """A long id may have been folded, or put into encoded words, and some lack their brackets."""
    text = "".join(header.text(name).split())
    return _MESSAGE_ID.findall(text if "<" in text or "@" not in text else f"<{text}>")


def _judge_origin(incoming: Incoming, header: Header, report_type: str) -> None:
    submitted = header.with_parameters("auto-submitted")[0] or "no"
    precedence = header.text("precedence").lower()
    incoming.is_bounce |= incoming.sender.lower().startswith("mailer-daemon@")
    has_reply_mark = (
        submitted == "auto-replied"
        or precedence == "auto_reply"
        or any(name in header for name in ("x-autoreply", "x-autorespond"))
        or report_type == "disposition-notification"
    )
    incoming.is_automatic = (
        has_reply_mark
        or submitted != "no"
        or precedence in ("bulk", "junk")
        or header.raw("return-path") == "<>"
    )
    is_away_note = incoming.is_automatic and _AWAY_SUBJECT.match(incoming.subject) is not None
    incoming.is_automatic_reply = (has_reply_mark or is_away_note) and not incoming.is_bounce
    suppressed = re.search(r"(?i)\b(all|autoreply)\b", header.text("x-auto-response-suppress"))
    is_list = precedence == "list" or any(n in header for n in ("list-id", "list-unsubscribe"))
    incoming.wants_no_reply = bool(
        incoming.is_automatic or incoming.is_bounce or suppressed or is_list
    )
