"""How the entries differ after a change, and what the audit log says of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cordboard.config.entries import USER, Entry
from cordboard.identity.audit import Action, Deed

_REACH = ("roles", "solutions", "privileges", "oversees_subtenants")
_RIGHTS = (*_REACH, "enabled")
_MOST_NAMED = 50


@dataclass(frozen=True, slots=True)
class Changed:
    old: Entry | None
    new: Entry

    @property
    def is_added(self) -> bool:
        return self.old is None or self.old.retired

    def keys(self) -> list[str]:
        before, after = (_facts(each) if each else {} for each in (self.old, self.new))
        return sorted(key for key in {*before, *after} if before.get(key) != after.get(key))


def changes_in(before: Sequence[Entry], after: Sequence[Entry]) -> list[Changed]:
    olds = {(each.kind, each.id): each for each in before}
    pairs = (Changed(olds.get((each.kind, each.id)), each) for each in after)
    return [each for each in pairs if each.keys()]


def deeds_of(actor: str, changes: Sequence[Changed]) -> Iterator[Deed]:
    """They name the keys that changed, and give only the values of switches and rights."""
    others: dict[Entry, list[str]] = {}
    for change in changes:
        old, new = change.old, change.new
        if new.kind is not USER:
            how = "removed" if new.retired else "added" if change.is_added else "changed"
            which = f": {_keys_in_words(change)}" if how == "changed" else ""
            others.setdefault(new.tenant, []).append(f"{how} {new.kind.name} {new.name}{which}")
            continue
        action: Action = (
            "user_removed" if new.retired else "user_added" if change.is_added else "user_changed"
        )
        details: dict[str, object] = {key: new.spec[key] for key in _REACH if new.spec.get(key)}
        if old and action == "user_changed":
            keys = change.keys()
            details = {"keys": keys} | {
                key: {"before": old.spec.get(key), "after": new.spec.get(key)}
                for key in _RIGHTS
                if key in keys
            }
        yield Deed(actor, action, new.name, new.owner_id, details)
    for tenant, lines in others.items():
        details = {"count": len(lines), "changes": lines[:_MOST_NAMED]}
        yield Deed(actor, "configuration_changed", tenant.name, tenant.id, details)


def _keys_in_words(change: Changed) -> str:
    """A switch is given with its position. Any other value may be a secret."""
    keys = change.keys()
    olds, news = change.old.spec if change.old else {}, change.new.spec
    return ", ".join(
        f"{key} {'on' if news.get(key) else 'off'}"
        if isinstance(news.get(key, olds.get(key)), bool)
        else key
        for key in keys
    )


def _facts(entry: Entry) -> dict[str, object]:
    return entry.spec | {
        "name": entry.name,
        "owner": entry.owner_id,
        "retired": entry.retired,
        "password": entry.password_hash,
        "second_factor": entry.has_second_factor,
    }
