"""Replays a period of the server's history under its own configuration and under a changed one."""

import asyncio
import pickle
import tempfile
from typing import IO, Any

from pydantic import Field

from cordboard.base import limits
from cordboard.base.errors import Conflict, CordboardError, Invalid, TooLarge
from cordboard.base.processes import answer_to, path_of, running
from cordboard.base.values import Name, Note
from cordboard.config.apply import as_edited
from cordboard.config.entries import TENANT
from cordboard.config.source import ConfigFile
from cordboard.config.spec_types import DurationText
from cordboard.identity.access import User
from cordboard.insight.history_trace import write_trace
from cordboard.insight.reports.report import Scope
from cordboard.insight.simulation.draws import Assumptions
from cordboard.insight.simulation.staffing import Goal
from cordboard.insight.what_if_worker import Order, main
from cordboard.policy.durations import parse_seconds
from cordboard.tasks.store import TaskStore

_LONGEST_S = 300


class Proposal(Scope):
    text: str | None = Field(
        None, description="The changed configuration, as YAML. Or the present one."
    )
    is_edit: bool = Field(
        False, description="The text is an edit of `GET /config`, and lists everyone."
    )
    file_name: Note = "Changed"
    variables: dict[Name, Note] = Field(default_factory=dict, description="Secrets are not needed.")
    within: DurationText = "20s"
    handle: DurationText | None = Field(None, description="The mean of drawn handling times.")
    patience: DurationText | None = Field(None, description="The mean of drawn patience.")
    seeds: int = Field(5, ge=1, le=30)
    volume: float = Field(
        1, ge=0.1, le=5, description="With 1.2, the change gets 20% more arrivals."
    )
    staff: Name | None = Field(
        None, description="Also find the fewest agents for this goal: `80/20s` or `95%`."
    )
    like: Name | None = Field(None, description="Staff with copies of this agent.")
    learn: bool = Field(False, description="Learn shifts, pauses and patience from the period.")


class WhatIf:
    """In a process of its own, one at a time, so that routing never waits for it."""

    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self._turn = asyncio.Lock()

    async def run(self, user: User, proposal: Proposal) -> dict[str, Any]:
        store, catalog = self._store, self._store.directory.catalog
        solution, period = proposal.resolve(catalog, user, store.clock())
        user.require_whole_tenant()
        means = (proposal.handle, proposal.patience)
        try:
            goal = Goal.parse(proposal.staff) if proposal.staff else None
        except ValueError as error:
            raise Invalid(f"staff: {error}.") from None
        changed = (
            None
            if proposal.text is None
            else ConfigFile(proposal.file_name, proposal.text, proposal.variables)
        )
        if self._turn.locked():
            raise Conflict("Another replay is running. Try again when it is over.")
        async with self._turn:
            own = [
                each
                for each in await store.directory.entries()
                if (each.tenant.kind, each.tenant.id) == (TENANT, solution.tenant_id)
            ]
            with tempfile.TemporaryFile() as file:
                count = await write_trace(
                    store.database,
                    solution,
                    period,
                    file,
                    limits.REPLAYED_TASKS,
                    to_learn=proposal.learn,
                )
                if not count:
                    raise Invalid("No task arrived in that period. Choose a longer one.")
                if count * max(proposal.volume, 1) > limits.REPLAYED_TASKS:
                    raise TooLarge(
                        f"The server replays {limits.REPLAYED_TASKS:,} tasks at most. Choose a "
                        "shorter period, or use `cordboard simulate --from`."
                    )
                return await _in_a_process(
                    file,
                    Order(
                        path_of(file),
                        as_edited(
                            own,
                            [each.name for each in own if proposal.is_edit and each.kind is TENANT],
                        ),
                        changed,
                        catalog.tenants[solution.tenant_id].name,
                        solution.name,
                        proposal.seeds,
                        parse_seconds(proposal.within),
                        Assumptions(*(parse_seconds(each) if each else None for each in means)),
                        proposal.volume,
                        goal,
                        proposal.like,
                        proposal.learn,
                    ),
                )


async def _in_a_process(trace: IO[bytes], order: Order) -> dict[str, Any]:
    try:
        async with running(main, trace) as process, asyncio.timeout(_LONGEST_S):
            output = await answer_to(process, pickle.dumps(order))
    except TimeoutError:
        raise TooLarge(f"The replay took over {_LONGEST_S} s. Choose a shorter period.") from None
    if process.returncode:
        raise TooLarge("The replay was ended, most likely for lack of memory.")
    answer: dict[str, Any] | CordboardError = pickle.loads(output)
    if isinstance(answer, CordboardError):
        raise answer
    return answer
