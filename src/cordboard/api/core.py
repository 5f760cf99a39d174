"""What every door is given."""

import asyncio
from dataclasses import dataclass
from datetime import datetime

from starlette.requests import HTTPConnection, Request

from cordboard.base.clock import Clock
from cordboard.base.database import Database
from cordboard.base.listeners import Listeners
from cordboard.base.settings import Settings
from cordboard.conversations.cases import Cases
from cordboard.conversations.chat_store import ChatStore
from cordboard.conversations.customer_chats import CustomerChats
from cordboard.conversations.drafts import Drafts
from cordboard.directory.catalog import Catalog
from cordboard.directory.directory import Directory
from cordboard.directory.logins import Logins
from cordboard.insight.what_if import WhatIf
from cordboard.orchestration.sessions import Sessions
from cordboard.routing.attendance import Attendance
from cordboard.routing.pull import Pulling
from cordboard.work.actions import Actions
from cordboard.work.capture import Capturing
from cordboard.work.feed import Feed
from cordboard.work.snapshots import Snapshots
from cordboard.work.store import TaskStore


@dataclass(frozen=True, slots=True)
class Core:
    settings: Settings
    clock: Clock
    database: Database
    directory: Directory
    logins: Logins
    tasks: TaskStore
    capturing: Capturing
    actions: Actions
    pulling: Pulling
    attendance: Attendance
    feed: Feed
    snapshots: Snapshots
    chats: ChatStore
    customers: CustomerChats
    drafts: Drafts
    cases: Cases
    sessions: Sessions
    what_if: WhatIf
    listeners: Listeners
    closing: asyncio.Event  # The node is about to stop.


def core_of(request: HTTPConnection) -> Core:
    core: Core = request.app.state.core
    return core


class DoorRequest(Request):
    """What each door's own kind of request begins from."""

    @property
    def core(self) -> Core:
        return core_of(self)

    @property
    def catalog(self) -> Catalog:
        return self.core.directory.catalog

    @property
    def now(self) -> datetime:
        return self.core.clock()
