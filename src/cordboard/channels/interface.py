"""What a kind of channel gives the server. CONTRIBUTING.md shows how to add one.

Its package has two modules that are found by name:

- `spec` has `SPEC`, the `ChannelSpec` that says what its configuration may hold.
- `kind` has `KIND`, its `ChannelKind`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, TypeVar

from cordboard.base.features import Eraser, Feature, JobPlan, LoopPlan
from cordboard.base.parts import HealthPart
from cordboard.base.settings import Settings
from cordboard.channels import arrivals
from cordboard.channels.chat.model import Chat, ChatEvent
from cordboard.channels.email.mail import Mail
from cordboard.config.channel_kinds import KINDS
from cordboard.config.channels import Channel
from cordboard.policy.task import Change, Task
from cordboard.tasks.store import TaskStore, TaskTransaction


@dataclass(frozen=True, slots=True)
class PhoneCall:
    """One that the agent is to place."""

    number: str
    attempt: int
    attempts: int
    results: list[str]
    earlier_results: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Case:
    """A task, and what the desk shows with it."""

    task: Task
    chat: Chat | None = None
    events: list[ChatEvent] = field(default_factory=list)
    mail: Mail | None = None  # the one that made the task
    details: dict[str, str] = field(default_factory=dict)  # from any other kind, by label
    call: PhoneCall | None = None
    earlier_ids: list[int] = field(default_factory=list)  # tasks whose notes go with it


class ChannelKind(Eraser):
    """One for each kind on a node. Override what applies, here and in `Eraser`."""

    def __init__(self, store: TaskStore, settings: Settings) -> None:
        self.store = store

    async def take_in(
        self, transaction: TaskTransaction, channel: Channel[Any], data: dict[str, Any]
    ) -> Task:
        """Makes a contact's task. Store the contact's own rows in the same transaction."""
        return await arrivals.take_in(self.store, transaction, channel, data)

    async def before_save(self, transaction: TaskTransaction, changes: Sequence[Change]) -> None:
        """Gets the changes of all tasks. It may add to them, or raise to refuse them."""

    async def after_save(self, transaction: TaskTransaction, changes: Sequence[Change]) -> None:
        """Keeps its own rows in step with their tasks, in the same transaction."""

    async def show(self, case: Case, position: int | None) -> None:
        """Fills the case in, if its task is of this kind. `position` is the first event wanted."""

    async def health(self) -> list[HealthPart]:
        return []

    def loops(self) -> list[LoopPlan]:
        return []

    def jobs(self) -> list[JobPlan]:
        return []

    async def close(self) -> None:
        """The node's loops have been told to stop."""


_Kind = TypeVar("_Kind", bound=ChannelKind)


class ChannelKinds(list[ChannelKind]):
    def __init__(self, store: TaskStore, settings: Settings) -> None:
        super().__init__(
            import_module(f"{path}.kind").KIND(store, settings) for path in KINDS.values()
        )
        self._store = store

    def of(self, kind: type[_Kind]) -> _Kind:
        return next(each for each in self if isinstance(each, kind))

    def follow_tasks(self) -> None:
        self._store.reviewers += [each.before_save for each in self]
        self._store.followers += [each.after_save for each in self]

    def feature(self) -> Feature:
        return Feature(
            loops=[plan for each in self for plan in each.loops()],
            jobs=[plan for each in self for plan in each.jobs()],
            checks=[each.health for each in self],
            erasers=self,
            on_stop=[each.close for each in self],
        )
