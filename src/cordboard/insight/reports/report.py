"""One solution's whole report, and its parts as CSV."""

import io
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Literal, get_args, get_type_hints

from pydantic import Field

from cordboard.base.errors import Invalid, quote
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.config.catalog import Catalog
from cordboard.identity.access import User
from cordboard.insight.periods import Period
from cordboard.insight.reports import occupancy, past, present
from cordboard.insight.reports.histogram import THRESHOLDS_S
from cordboard.insight.reports.tallies import catch_up
from cordboard.insight.wording import length
from cordboard.policy.durations import parse_seconds
from cordboard.policy.structure import Solution
from cordboard.tabular.spreadsheets import CsvWriter
from cordboard.tasks.store import TaskStore

Part = Literal["backlog", "breaches", "service", "flow", "agents", "unskilled"]

_A_TIME = "A date, a time, or a time ago such as `7d`."


class Scope(Input):
    solution: Name | None = Field(None, description="A name or an id. Needed if you have several.")
    tenant: Name | None = None
    start: Name | None = Field(None, alias="from", description=f"{_A_TIME} Midnight unless given.")
    end: Name | None = Field(None, alias="to", description=f"{_A_TIME} Now unless given.")

    def resolve(self, catalog: Catalog, user: User, now: datetime) -> tuple[Solution, Period]:
        user.require("supervisor")
        own = [each for each in catalog.visible_solutions(user) if not each.retired]
        if self.solution is not None:
            own = [catalog.find_open_solution(user, self.solution, self.tenant)]
        elif self.tenant is not None:
            tenant_id = catalog.find_tenant(user, self.tenant).id
            own = [each for each in own if each.tenant_id == tenant_id]
        if len(own) != 1:
            raise Invalid(f"Name the solution, as you have {len(own) or 'none'}.")
        return own[0], Period.read(self.start, self.end, own[0].zone, now)


class Question(Scope):
    within: Name = Field("20s", description="The wait that the service level allows.")
    hours: int = Field(8, ge=1, le=72, description="How far ahead to look for breaches.")

    def within_s(self) -> float:
        try:
            return parse_seconds(self.within)
        except ValueError as error:
            raise Invalid(f"within: {error}.") from None


@dataclass(frozen=True, slots=True)
class Report:
    solution: str
    at: datetime
    start: datetime
    end: datetime
    within_s: float
    is_behind: bool  # A large import or an upgrade is still being counted.
    backlog: list[present.Cell]
    breaches: list[present.Cell]
    unskilled: list[present.Unskilled]
    service: list[past.Service]
    flow: list[past.Flow]
    agents: list[occupancy.AgentTime]
    service_before: list[past.Service] = field(default_factory=list)

    def as_csv(self, part: Part) -> bytes:
        return as_csv(self, part)


def as_csv(report: object, part: str) -> bytes:
    """One of a report's lists."""
    [row_type] = get_args(get_type_hints(type(report))[part])
    names = [each.name for each in fields(row_type) if not each.name.startswith("filter")]
    file = io.BytesIO()
    CsvWriter(file, names).write_rows([getattr(r, n) for n in names] for r in getattr(report, part))
    return file.getvalue()


async def make_report(store: TaskStore, user: User, question: Question) -> Report:
    now, catalog, within_s = store.clock(), store.directory.catalog, question.within_s()
    solution, period = question.resolve(catalog, user, now)
    if within_s not in THRESHOLDS_S:
        choices = ", ".join(map(length, THRESHOLDS_S))
        raise Invalid(f"within: choose from {choices}, not {quote(question.within)}.")
    is_behind = await catch_up(store)
    async with store.database.frozen() as connection:
        return Report(
            *(solution.name, now, period.start, period.end, within_s, is_behind),
            backlog=await present.backlog(connection, solution, now),
            breaches=await present.breaches(connection, solution, now, question.hours),
            unskilled=await present.unskilled(connection, solution),
            service=await past.service(connection, solution, period, within_s),
            service_before=await past.service(connection, solution, period.before(), within_s),
            flow=await past.flow(connection, solution, period),
            agents=await occupancy.read_agents(connection, catalog, solution.tenant_id, period),
        )
