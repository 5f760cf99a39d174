"""The addresses in a field such as From or Cc, however the names around them are written."""

import re
from collections.abc import Iterable, Iterator

from cordboard.base import limits
from cordboard.channels.email.reading.headers import decode_words

_WORD = r"=\?[\w.:*-]{1,60}\?[bBqQ]\?[^?]{0,300}\?="
_QUOTED = r'"(?:\\.|[^"\\]){0,300}"'
_COMMENT = r"\((?:\\.|[^()\\]|\([^()]{0,100}\)){0,300}\)"
_TOKEN = re.compile(rf"{_WORD}|{_QUOTED}|{_COMMENT}|<(?:{_QUOTED}|[^<>\"]){{0,400}}>|.", re.DOTALL)
_ATOMS = r'[^\s\x00-\x1f\x7f<>()\[\],;:@"\\]'
_ADDRESS = re.compile(
    rf'(?<!{_ATOMS})(?:{_ATOMS}{{1,128}}|"[\w .,@()+-]{{1,64}}")'
    rf"@(?:{_ATOMS}{{1,253}}|\[[\d.]{{7,15}}\])"
)
_LOOSE_MARK = re.compile(
    r" {0,3}(@) {0,3}| {1,3}(\.) {0,3}"
)  # Obsolete syntax allows space around these.


def addresses_in(fields: Iterable[str]) -> list[str]:
    return _distinct(address for field in fields for address, _ in _read(field))


def sender_in(field: str) -> str:
    """One in angle brackets wins, as an unquoted name before it may look like an address."""
    found = list(_read(field))
    return next((a for a, is_bracketed in found if is_bracketed), found[0][0] if found else "")


def name_in(field: str) -> str:
    """What stands before the address. A name that looks like an address is left out."""
    before, bracket, _ = field[:1000].partition("<")
    name = " ".join(decode_words(before).replace("\\", "").split()).strip("\"' ")
    is_name = bracket and "@" not in name and name.isprintable()
    return name[: limits.NAME_CHARACTERS] if is_name else ""


def _distinct(addresses: Iterable[str]) -> list[str]:
    by_folded: dict[str, str] = {}
    for each in addresses:
        by_folded.setdefault(each.lower(), each)
    return list(by_folded.values())[: limits.MAIL_RECIPIENTS]


def _read(field: str) -> Iterator[tuple[str, bool]]:
    items: list[list[str]] = [[]]
    for token in _TOKEN.findall(" ".join(field.split())):
        if token in (",", ";"):
            items.append([])
        else:
            items[-1].append(token)
    found = [each for item in items for each in _of_item(item)]
    # Some senders put the whole address inside quotes or an encoded word.
    yield from found or ((each, False) for each in _find(decode_words(field))[-1:])


def _of_item(tokens: list[str]) -> list[tuple[str, bool]]:
    bracketed = [
        each
        for token in tokens
        if token[0] == "<" and len(token) > 1
        for each in _find(re.sub(_COMMENT, "", token) if '"' not in token else token)[-1:]
    ]
    if bracketed:
        return [(each, True) for each in bracketed]
    kept = [
        token
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False)
        if len(token) == 1 or (token[0] == '"' and following == "@")
    ]
    return [(each, False) for each in _find("".join(kept))]


def _find(text: str) -> list[str]:
    found = _ADDRESS.findall(_LOOSE_MARK.sub(r"\1\2", text))
    found = [re.sub(r'^"([\w+-]+(?:\.[\w+-]+)*)"@', r"\1@", each) for each in found]
    found = [each[1:-1] if each[0] == each[-1] == "'" else each.rstrip(".") for each in found]
    # "=?" would be decoded as an encoded word when we answer, and can hide anything.
    return [each for each in found if "=?" not in each and each.isprintable() and len(each) < 255]
