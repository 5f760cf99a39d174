"""The native API's filter on tasks. Reports name the tasks behind a figure with one."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal, Self
from urllib.parse import parse_qs

from pydantic import Field

from cordboard.base import limits
from cordboard.base.errors import Invalid, unknown
from cordboard.base.models import Input, validate
from cordboard.base.values import Name, Time
from cordboard.policy.structure import Solution
from cordboard.policy.task import OPEN, OUTCOMES, Status, TaskOutcome
from cordboard.tasks.search.query import AllOf, Compare, IsSet, Not, OneOf, Period, Query, Tagged

_TIMES = {"created": "created_at", "active": "clock_start", "due": "due_at", "ended": "ended_at"}
_OUTCOMES: dict[str, Query] = {
    "open": OneOf("status", OPEN),
    **{each: Compare("outcome", "=", each) for each in OUTCOMES},
    "late": Compare("is_late", "=", "true"),
}


class TaskFilter(Input):
    solution: Name | None = Field(None, description="A name or an id.")
    tenant: Name | None = None
    status: list[Status] = Field(default_factory=list, description="Any of these.")
    process: Name | None = None
    has_process: bool | None = None
    capture_id: Name | None = None
    customer_id: Name | None = None
    media_type: Name | None = None
    assigned_to: Name | None = None
    outcome: Literal["open", "late", TaskOutcome] | None = None
    breached: bool | None = None
    line: int | None = Field(None, ge=0, le=limits.NUMBER, description="As a report names it.")
    created_from: Time | None = None
    created_before: Time | None = None
    active_from: Time | None = Field(None, description="The later of creation and activation.")
    active_before: Time | None = None
    due_from: Time | None = None
    due_before: Time | None = None
    ended_from: Time | None = None
    ended_before: Time | None = None
    tag: Name | None = Field(None, description="One of its tags.")
    disposition: Name | None = None
    rated: bool | None = Field(None, description="Whether its customer has rated it.")
    answered: bool | None = Field(None, description="Whether a person has written to its customer.")
    reopened: bool | None = Field(None, description="Whether its mail reopened a finished thread.")
    ended_late: bool | None = Field(
        None, description="Whether it was completed, or expired, after its deadline."
    )
    response_overdue: bool | None = Field(
        None, description="Whether it is past its time for a first response, and has had none."
    )
    hour_of_week: int | None = Field(
        None, ge=0, lt=168, description="When it arrived, in its solution's zone. 0 begins Monday."
    )

    @classmethod
    def parse(cls, query_string: str) -> Self:
        given = parse_qs(query_string)
        return validate(cls, {name: v if name == "status" else v[-1] for name, v in given.items()})

    def as_query(self, solutions: Sequence[Solution]) -> Query:
        """Without `solution` and `tenant`, which say where to look."""
        return AllOf(list(self._conditions(solutions)))

    def _conditions(self, solutions: Sequence[Solution]) -> Iterator[Query]:
        if self.status:
            yield OneOf("status", self.status)
        if self.process is not None:
            known = [each for solution in solutions for each in solution.processes.values()]
            ids = [Decimal(each.id or 0) for each in known if each.name == self.process]
            if not ids:
                raise Invalid(unknown("process", self.process, (p.name for p in known if p.name)))
            yield OneOf("process_id", ids)
        for name in ("capture_id", "customer_id", "media_type", "assigned_to", "disposition"):
            if (value := getattr(self, name)) is not None:
                yield Compare(name, "=", value)
        if self.tag is not None:
            yield Tagged(self.tag)
        if self.hour_of_week is not None:
            yield Compare("hour_of_week", "=", Decimal(self.hour_of_week))
        for field, is_set in (
            ("process_id", self.has_process),
            ("breached_at", self.breached),
            ("rating", self.rated),
            ("first_response_at", self.answered),
            ("reopened", self.reopened),
            ("ended_late", self.ended_late),
            ("response_overdue", self.response_overdue),
        ):
            if is_set is not None:
                yield IsSet(field) if is_set else Not(IsSet(field))
        if self.outcome is not None:
            yield _OUTCOMES[self.outcome]
        if self.line is not None:
            yield OneOf("line_id", [Decimal(self.line)])
        for name, field in _TIMES.items():
            if start := getattr(self, f"{name}_from"):
                yield Compare(field, ">=", Period(start, start))
            if end := getattr(self, f"{name}_before"):
                yield Compare(field, "<", Period(end, end))
