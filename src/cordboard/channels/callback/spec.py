"""The configuration of a callback service. docs/callbacks.md explains each key."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field, field_validator

from cordboard.base.values import Name
from cordboard.config.channels import ChannelSpec
from cordboard.config.spec_types import DurationText, OneOrMore
from cordboard.policy.durations import parse_duration

CALLBACK = "callback"


class CallbackSpec(ChannelSpec):
    media_type: Literal["callback"] = "callback"
    calendar: Name | None = None
    slot: DurationText = "5m"
    places: int = Field(100, ge=1, le=10_000)
    days_ahead: int = Field(14, ge=1, le=366)
    attempts: int = Field(3, ge=1, le=20)
    retry_after: DurationText = "15m"
    retry_on: Annotated[list[Name], OneOrMore] = Field(default=["No answer", "Busy"])
    results: Annotated[list[Name], OneOrMore] = Field(default=["Reached", "Wrong number"])

    @field_validator("slot")
    @classmethod
    def _must_fit_a_day(cls, text: str) -> str:
        length = parse_duration(text).elapsed
        if length % timedelta(minutes=1) or timedelta(days=1) % length:
            raise ValueError("a slot is whole minutes that divide a day, such as 5m, 30m or 2h")
        return text

    def is_unreached(self, result: str | None) -> bool:
        return _letters_of(result or "") in map(_letters_of, self.retry_on)


def _letters_of(text: str) -> str:
    """So that a program's `no_answer` does not end the attempts unnoticed."""
    return "".join(filter(str.isalnum, text.casefold())) or text


SPEC = CallbackSpec
