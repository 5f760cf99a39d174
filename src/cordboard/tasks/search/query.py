"""Conditions on tasks, and their SQL. Names and values only ever go in as arguments."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

from cordboard.base.errors import Invalid, quote, unknown
from cordboard.config.catalog import Catalog
from cordboard.policy.task import CHAT, EMAIL, LOST

Operator = Literal["=", "!=", "<", "<=", ">", ">=", "like", "contains"]
Kind = Literal["text", "number", "time", "data"]


@dataclass(frozen=True, slots=True)
class Period:
    """A time is given to some precision: a day, a second. It is all from `start` until `end`."""

    start: datetime
    end: datetime


Operand = str | Decimal | Period


@dataclass(frozen=True, slots=True)
class Compare:
    """False where the task has no such value."""

    field: str
    operator: Operator
    value: Operand


@dataclass(frozen=True, slots=True)
class OneOf:
    field: str
    values: Sequence[str | Decimal]


@dataclass(frozen=True, slots=True)
class IsSet:
    field: str


@dataclass(frozen=True, slots=True)
class Mentions:
    """The text is in one of the task's ids, or in a value of its data."""

    text: str


@dataclass(frozen=True, slots=True)
class Tagged:
    tag: str


@dataclass(frozen=True, slots=True)
class Not:
    inner: "Query"


@dataclass(frozen=True, slots=True)
class AllOf:
    parts: Sequence["Query"]


@dataclass(frozen=True, slots=True)
class AnyOf:
    parts: Sequence["Query"]


Query = Compare | OneOf | IsSet | Mentions | Tagged | Not | AllOf | AnyOf

_COLUMNS: dict[str, Kind] = {
    **dict.fromkeys(("id", "business_value", "process_id", "line_id", "rating"), "number"),
    **dict.fromkeys(("status", "media_type", "capture_id", "capture_point", "reason"), "text"),
    **dict.fromkeys(("customer_id", "disposition", "requested_group", "requested_skills"), "text"),
    "outcome": "text",
    **dict.fromkeys(("created_at", "captured_at", "activates_at", "due_at", "expires_at"), "time"),
    **dict.fromkeys(("assigned_at", "held_at", "ended_at", "breached_at"), "time"),
}
_OF_USER = {"assigned_to": "assigned_to", "requested_agent": "requested_agent_id"}
_OF_PROCESS = ("process", "process_key", "department", "department_key", "calendar")
_ON_PERIOD = {
    "=": "({0} >= {1} AND {0} < {2})",
    "!=": "({0} < {1} OR {0} >= {2})",
    "<": "{0} < {1}",
    "<=": "{0} < {2}",
    ">": "{0} >= {2}",
    ">=": "{0} >= {1}",
}
_IN_SQL = {"=": "=", "!=": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class Translator:
    def __init__(self, catalog: Catalog, now: datetime, bind: Callable[[object], str]) -> None:
        self._catalog = catalog
        self._now = now
        self._bind = bind

    def value(self, field: str) -> tuple[str, Kind]:
        """The SQL for a field. That of `data.KEY` is jsonb."""
        if field in _COLUMNS:
            return field, _COLUMNS[field]
        if field == "clock_start":
            return "greatest(created_at, activates_at)", "time"
        if field == "first_response_at":
            return (
                f"CASE WHEN media_type IN ('{CHAT}', '{EMAIL}') THEN first_response_at(id) END",
                "time",
            )
        if field == "response_overdue":
            return "CASE WHEN responded_at IS NULL THEN response_breached_at END", "time"
        if field == "reopened":
            return (
                f"CASE media_type WHEN '{EMAIL}' THEN nullif(reopens_thread(id), false)::text END",
                "text",
            )
        if field == "hour_of_week":
            zones = {id: each.zone.key for id, each in self._catalog.solutions.items()}
            local = f"created_at AT TIME ZONE {self._looked_up('solution_id', zones)}"
            return (
                f"((date_part('isodow', {local}) - 1) * 24 + date_part('hour', {local}))",
                "number",
            )
        if field == "is_late":  # as policy.outcomes.met_deadline
            lost = f"outcome = ANY({self._bind(LOST)}::text[])"
            late = f"(outcome = 'completed' AND ended_at > due_at OR {lost}) IS TRUE"
            return f"(due_at IS NOT NULL AND {late})::text", "text"
        if field == "ended_late":  # An abandoned task was not done in time, but is not late.
            late = "outcome IN ('completed', 'expired') AND ended_at > due_at"
            return f"nullif({late}, false)::text", "text"
        if field.startswith("data."):
            return f"(data -> {self._bind(field[5:])}::text)", "data"
        if field == "priority":  # as policy.priority.shown_priority
            until = f"coalesce(ended_at, {self._bind(self._now)}::timestamptz)"
            age_h = f"greatest(date_part('epoch', {until} - created_at), 0) / 3600"
            return f"floor(start_priority + per_hour * ({age_h}))", "number"
        if field in _OF_USER:
            names = {user.id: user.name for user in self._catalog.users.values()}
            return self._looked_up(_OF_USER[field], names), "text"
        if field in _OF_PROCESS:
            facts = self._catalog.process_facts.items()
            return self._looked_up("process_id", {id: each[field] for id, each in facts}), "text"
        raise Invalid(unknown("field", field, [*_COLUMNS, *_OF_USER, *_OF_PROCESS, "priority"]))

    def condition(self, query: Query) -> str:
        match query:
            case AllOf(parts):
                return f"({' AND '.join(map(self.condition, parts)) or 'true'})"
            case AnyOf(parts):
                return f"({' OR '.join(map(self.condition, parts)) or 'false'})"
            case Not(inner):
                return f"({self.condition(inner)} IS NOT TRUE)"
            case IsSet(field):
                return f"({self._as_text(field)} IS NOT NULL)"
            case OneOf(field, values):
                return f"({self._one_of(field, values)})"
            case Tagged(tag):
                return f"({self._bind(tag)}::text = ANY(tags))"
            case Mentions(text):
                return self._mentions(text)
        return f"({self._compare(query)})"

    def _looked_up(self, column: str, names: Mapping[int, str | None]) -> str:
        table = {str(key): name for key, name in names.items()}
        return f"({self._bind(table)}::jsonb ->> {column}::text)"

    def _as_text(self, field: str) -> str:
        sql, kind = self.value(field)
        return {"text": sql, "data": f"({sql} #>> '{{}}')"}.get(kind, f"{sql}::text")

    def _of_customers(self, ids: Sequence[object]) -> str:
        """An id that was merged into another stands for that one."""
        given = f"{self._bind([str(each) for each in ids])}::text[]"
        return f"""customer_id = ANY({given}) OR (tenant_id, customer_id) IN (
            SELECT tenant_id, merged_into FROM customers
            WHERE tenant_id = ANY({self._bind(list(self._catalog.tenants))}::integer[])
              AND customers.id = ANY({given}) AND merged_into IS NOT NULL)"""

    def _one_of(self, field: str, values: Sequence[str | Decimal]) -> str:
        if field == "customer_id":
            return self._of_customers(values)
        if _COLUMNS.get(field) == "number":
            numbers = [each for each in values if isinstance(each, Decimal)]
            whole = [int(each) for each in numbers if each == int(each) and abs(each) < 2**63]
            return f"{field} = ANY({self._bind(whole)}::bigint[])"
        return f"{self._as_text(field)} = ANY({self._bind([str(v) for v in values])}::text[])"

    def _compare(self, query: Compare) -> str:
        field, operator, value = query.field, query.operator, query.value
        if isinstance(value, Period):
            sql, kind = self.value(field)
            if kind != "time" or operator not in _ON_PERIOD:
                raise Invalid(f"{quote(field)} cannot be compared with a time by {operator}.")
            form = _ON_PERIOD[operator]
            ends = ((value.start, "{1}"), (value.end, "{2}"))
            return form.format(sql, *(slot in form and self._bind(end) for end, slot in ends))
        if field == "customer_id" and operator in ("=", "!="):
            is_theirs = self._of_customers([value])
            return (
                is_theirs if operator == "=" else f"customer_id IS NOT NULL AND NOT ({is_theirs})"
            )
        if operator == "like":
            return f"{self._as_text(field)} ILIKE {self._bind(str(value))} ESCAPE ''"
        if operator == "contains":
            return f"strpos(lower({self._as_text(field)}), lower({self._bind(str(value))})) > 0"
        sql, kind = self.value(field)
        sign = _IN_SQL[operator]
        if kind == "data":
            as_text = f"({sql} #>> '{{}}') {sign} {self._bind(str(value))}::text"
            if isinstance(value, str):
                return as_text
            as_number = f"{sql}::numeric {sign} {self._bind(value)}::numeric"
            # Text may equal a number, as in a column of postal codes, but has no order among them.
            otherwise = as_text if operator in ("=", "!=") else f"{as_text} AND false"
            return f"CASE WHEN jsonb_typeof({sql}) = 'number' THEN {as_number} ELSE {otherwise} END"
        if kind == "text":
            return f"{sql} {sign} {self._bind(str(value))}::text"
        if kind == "time" or isinstance(value, str):
            raise Invalid(f"{quote(field)} is a {kind}, and {quote(str(value))} is not.")
        return f"{sql} {sign} {self._bind(value)}::numeric"

    def _mentions(self, text: str) -> str:
        needle = f"lower({self._bind(text)}::text)"
        own = "concat_ws(' ', id, capture_id, customer_id)"
        in_data = f"SELECT FROM jsonb_each_text(data) WHERE strpos(lower(value), {needle}) > 0"
        return f"(strpos(lower({own}), {needle}) > 0 OR EXISTS ({in_data}))"
