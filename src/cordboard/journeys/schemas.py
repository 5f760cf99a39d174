"""Schemas of extensions, and identification keys. An extension needs no schema."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import ConfigDict, Field, model_validator

from cordboard.base import limits
from cordboard.base.database import Connection
from cordboard.base.errors import AlreadyExists, Invalid, TooLarge, quote, unknown
from cordboard.base.models import Input
from cordboard.base.values import Name

Kind = Literal["service", "state", "task", "profile"]
KEY = "key"
PROFILE = "profile"  # as the source of a key

# What answers hold beside their extensions.
_RESERVED = {
    *("service_id", "state_id", "task_id", "previous_state_id", "customer_id", "contact_key"),
    *("service_type", "state_type", "task_type", "started", "completed", "duration"),
    *("est_duration", "disposition", "disposition_desc"),
    *("active_states", "completed_states", "active_tasks", "completed_tasks"),
}
_Word = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,25}$")]


def _is_whole(bits: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and -(2**bits) <= value < 2**bits


def _is_time(value: Any) -> bool:
    try:
        return bool(datetime.fromisoformat(value))
    except (TypeError, ValueError):
        return False


_FITS: dict[str, Callable[[Any], bool]] = {
    "string": lambda value: isinstance(value, str),
    "integer": _is_whole(31),
    "long": _is_whole(63),
    "boolean": lambda value: isinstance(value, bool),
    **dict.fromkeys(("double", "currency"), lambda value: type(value) in (int, float)),
    **dict.fromkeys(("date", "datetime"), _is_time),
}


class Attribute(Input):
    model_config = ConfigDict(coerce_numbers_to_str=False)

    name: Name
    type: Literal["string", "integer", "long", "double", "boolean", "date", "datetime", "currency"]
    default: Any = None
    length: int | None = Field(None, ge=1)
    mandatory: bool = False
    encrypt: Literal[False] | None = None

    @model_validator(mode="after")
    def _check_default(self) -> Self:
        if self.default is not None and (fault := self.fault_of(self.default)):
            raise ValueError(f"the default {fault}")
        return self

    def fault_of(self, value: Any) -> str | None:
        if value is None:
            return "is mandatory" if self.mandatory else None
        if not _FITS[self.type](value):
            return f"must be of type {self.type}, got {quote(value)}"
        if self.type == "string" and self.length and len(value) > self.length:
            return f"may have {self.length} characters at most"
        return None


class Schema(Input):
    name: _Word
    type: Literal["single-valued", "multi-valued"]
    attributes: list[Attribute] = Field(min_length=1, max_length=200)
    unique: list[Name] | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [each.name for each in self.attributes]
        if len(set(names)) < len(names):
            raise ValueError("two attributes have one name")
        if self.name.lower() in _RESERVED:
            raise ValueError(f"{self.name} is a field of its own, and cannot be an extension")
        for name in set(self.unique or ()) - set(names):
            raise ValueError(unknown("attribute", name, names))
        return self

    def checked(self, value: Any) -> Any:
        """With the defaults filled in."""
        if self.type == "single-valued":
            return self._record(value)
        if not isinstance(value, list):
            raise Invalid(f"The extension {self.name} is multi-valued, so it must be an array.")
        records = [self._record(each) for each in value]
        keys = {tuple(each.get(name) for name in self.unique or ()) for each in records}
        if self.unique and len(keys) < len(records):
            raise Invalid(f"Two values of {self.name} have the same {', '.join(self.unique)}.")
        return records

    def _record(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise Invalid(f"A value of the extension {self.name} must be an object.")
        known = {each.name: each for each in self.attributes}
        for name in value.keys() - known.keys():
            raise Invalid(f"In {self.name}: {unknown('attribute', name, known)}")
        defaults = {name: each.default for name, each in known.items() if each.default is not None}
        record = defaults | {name: item for name, item in value.items() if item is not None}
        for name, attribute in known.items():
            if fault := attribute.fault_of(record.get(name)):
                raise Invalid(f"{self.name}.{name} {fault}.")
        return record


class IdentificationKey(Input):
    name: _Word
    source: Name = PROFILE
    attributes: list[Name] = Field(min_length=1, max_length=20)
    unique: bool = False

    @property
    def paths(self) -> list[str]:
        prefix = "" if self.source.lower() == PROFILE else f"{self.source}."
        return [prefix + name for name in self.attributes]


async def define(
    connection: Connection, tenant_id: int, kind: str, definition: Schema | IdentificationKey
) -> None:
    is_new = await connection.fetchval(
        "INSERT INTO journey_schemas VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING true",
        *(tenant_id, kind, definition.name.lower(), definition.model_dump(exclude_none=True)),
    )
    if not is_new:
        raise AlreadyExists(f"{definition.name} is defined already.")


async def definitions(connection: Connection, tenant_id: int, kind: str) -> dict[str, Any]:
    """By name in lower case."""
    found = await connection.fetch(
        """
        SELECT folded_name, definition FROM journey_schemas
        WHERE tenant_id = $1 AND kind = $2 ORDER BY folded_name
        """,
        *(tenant_id, kind),
    )
    return {row["folded_name"]: row["definition"] for row in found}


async def keys_of(connection: Connection, tenant_id: int) -> dict[str, IdentificationKey]:
    found = await definitions(connection, tenant_id, KEY)
    return {name: IdentificationKey.model_validate(each) for name, each in found.items()}


async def extended(
    connection: Connection,
    tenant_id: int,
    kind: Kind,
    old: Mapping[str, Any],
    new: Mapping[str, Any],
) -> dict[str, Any]:
    """Each new extension replaces the one of its name, in any case. Null removes it."""
    schemas = await definitions(connection, tenant_id, kind) if new else {}
    if len({name.lower() for name in new}) < len(new):
        raise Invalid("Two extensions have names that differ only in case.")
    result = dict(old)
    for name, value in new.items():
        folded = name.lower()
        if folded in _RESERVED or "," in name or not 0 < len(name) <= limits.NAME_CHARACTERS:
            raise Invalid(f"{quote(name)} cannot be given here, nor be the name of an extension.")
        result = {key: item for key, item in result.items() if key.lower() != folded}
        if value is not None and folded in schemas:
            schema = Schema.model_validate(schemas[folded])
            result[schema.name] = schema.checked(value)
        elif value is not None:
            result[name] = value
    if len(orjson.dumps(result)) > limits.DATA_BYTES:
        raise TooLarge(f"Extensions may take {limits.DATA_BYTES // 1024} KiB in all.")
    return result
