"""The base of every model that reads a user's input, and plain words for its mistakes."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from cordboard.base.errors import Invalid, quote, suggest

Location = tuple[str | int, ...]


class Input(BaseModel):
    """Refuses a key that it does not know, and names the nearest one that it does."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, serialize_by_alias=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: object) -> object:
        fields = cls.__pydantic_fields__
        if isinstance(value, dict) and not value.keys() <= fields.keys():
            known = [field.alias or name for name, field in fields.items()]
            for key in value:
                if key not in known:
                    message = f"unknown key {quote(key)}. {suggest(str(key), known)}"
                    context = {"message": message, "key": ascii(key)[1:-1]}
                    raise PydanticCustomError("unknown_key", "{message}", context)
        return value


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], value: object) -> Model:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise Invalid(describe_all(error.errors())) from None


def describe(issue: Mapping[str, Any]) -> str:
    """One of Pydantic's errors, without its vocabulary and without the value: it may be secret."""
    match issue["type"]:
        case "missing":
            return "is required"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "expected keys with values"
        case "list_type" | "tuple_type":
            return "expected a list"
        case "literal_error" if isinstance(issue["input"], str):
            choices = issue["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{quote(issue['input'])} is not allowed. {suggest(issue['input'], choices)}"
    message: str = issue["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return message


def describe_at(location: Location, message: str) -> str:
    path = ".".join(str(part)[:60] for part in location)
    ending = "" if message.endswith((".", "?")) else "."
    return f"{path}: {message}{ending}" if path else f"{message[:1].upper()}{message[1:]}{ending}"


def describe_all(issues: Iterable[Mapping[str, Any]]) -> str:
    return " ".join([describe_at(issue["loc"], describe(issue)) for issue in issues][:10])
