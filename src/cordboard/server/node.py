"""Builds a node's parts on a database, and runs its background loops."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from cordboard.api.core import Core
from cordboard.base.clock import Clock, system_clock
from cordboard.base.database import Database
from cordboard.base.features import Feature, JobPlan, LoopPlan
from cordboard.base.jobs import JobUpkeep, Worker
from cordboard.base.listeners import Listeners
from cordboard.base.loops import run_forever
from cordboard.base.migrations import migrate
from cordboard.base.replica import Replica, open_standby
from cordboard.base.settings import Settings
from cordboard.base.wakeups import Topic, Wakeups
from cordboard.channels.callback.kind import CallbackKind
from cordboard.channels.cases import Cases
from cordboard.channels.chat.kind import ChatKind
from cordboard.channels.email import account_mail
from cordboard.channels.email.account_mail import AccountMail
from cordboard.channels.email.kind import EmailKind
from cordboard.channels.interface import ChannelKind, ChannelKinds
from cordboard.config.directory import Directory
from cordboard.config.single_sign_on import SingleSignOn
from cordboard.desk.feature import desk_feature
from cordboard.identity.audit import AuditUpkeep
from cordboard.identity.logins import Logins
from cordboard.insight.feature import insight_feature
from cordboard.insight.forecast.telling import WaitTimes
from cordboard.insight.what_if import WhatIf
from cordboard.orchestration.feature import orchestration_feature
from cordboard.orchestration.sessions import Sessions
from cordboard.routing.feature import routing_feature
from cordboard.routing.presence import PresenceHooks
from cordboard.routing.presence_tracker import PresenceTracker
from cordboard.routing.pull import Pulling
from cordboard.tasks.actions import Actions
from cordboard.tasks.capture import Capturing
from cordboard.tasks.feature import tasks_feature
from cordboard.tasks.feed.live import Feed
from cordboard.tasks.search.snapshots import Snapshots
from cordboard.tasks.store import TaskStore
from cordboard.tasks.webhooks.deliveries import WebhookSender

_WORKER_STOP_S = 5


@dataclass(frozen=True, slots=True)
class Node:
    core: Core
    wakeups: Wakeups
    sender: WebhookSender
    features: list[Feature] = field(default_factory=list)
    channels: list[ChannelKind] = field(default_factory=list)


@asynccontextmanager
async def open_node(
    settings: Settings, url: str, clock: Clock = system_clock
) -> AsyncIterator[Node]:
    await migrate(url)
    async with AsyncExitStack() as stack:
        database = await Database.open(url, settings.database_connections)
        stack.push_async_callback(database.close)
        if settings.replica_url is not None:
            standby = await open_standby(settings.replica_url.get_secret_value())
            stack.push_async_callback(standby.close)
            database.replica = Replica(database, standby)
        wakeups = Wakeups(url)
        directory = Directory(database, wakeups, settings.private_networks, settings.mail_from)
        await directory.refresh()
        store = TaskStore(database, directory, wakeups, PresenceHooks(), clock)
        sso = SingleSignOn(directory, settings)
        logins = Logins(
            *(database, directory, clock, timedelta(seconds=settings.session_idle_s)),
            only_password_of=None if settings.passwords else settings.emergency_user,
            provider_tokens=sso.bearer_of if settings.oidc_issuer else None,
        )
        sender = WebhookSender(directory, clock, settings.webhook_first_retry_s)
        stack.push_async_callback(sender.close)
        channels = ChannelKinds(store, settings)
        channels.follow_tasks()
        chats = channels.of(ChatKind).chats
        core = Core(
            settings=settings,
            clock=clock,
            database=database,
            directory=directory,
            logins=logins,
            sso=sso,
            account_mail=AccountMail(directory, logins, settings, clock),
            tasks=store,
            capturing=Capturing(store),
            actions=Actions(store),
            pulling=Pulling(store),
            presence=PresenceTracker(store),
            feed=Feed(database, directory),
            snapshots=Snapshots(store),
            chats=chats,
            customers=channels.of(ChatKind).customers,
            drafts=channels.of(EmailKind).drafts,
            cases=Cases(chats, channels),
            sessions=Sessions(chats, settings),
            what_if=WhatIf(store),
            waits=WaitTimes(store),
            callbacks=channels.of(CallbackKind).bookings,
            listeners=Listeners(database, wakeups),
            closing=asyncio.Event(),
        )
        stack.callback(core.closing.set)
        stack.push_async_callback(core.sessions.close)
        stack.push_async_callback(core.snapshots.close)
        features = [
            _own_feature(core),
            tasks_feature(store, settings, core.feed, core.snapshots, sender),
            routing_feature(store, core.presence),
            channels.feature(),
            desk_feature(),
            orchestration_feature(store, settings, core.sessions),
            insight_feature(store, settings),
        ]
        for feature in features:
            store.health.checks += feature.checks
            store.erasers += feature.erasers
        yield Node(core, wakeups, sender, features, channels)


def _own_feature(core: Core) -> Feature:
    days = core.settings.audit_kept_days
    audit = (
        [LoopPlan("audit_upkeep", AuditUpkeep(core.database, timedelta(days)), 3600)]
        if days
        else []
    )
    return Feature(
        checks=[core.database.replica.parts] if core.database.replica else [],
        loops=[
            *audit,
            LoopPlan("configuration", core.directory, 1, Topic.DIRECTORY),
            LoopPlan("logins", core.logins, 600),
            LoopPlan("listeners", core.listeners, 30),
            LoopPlan("database_watch", core.database, 0.5),
            LoopPlan("health", core.tasks.health, 5),
            LoopPlan("job_upkeep", JobUpkeep(core.database), 60),
        ],
        jobs=[JobPlan("account_mail", account_mail.JOB, core.account_mail.deliver, share=16)]
        * core.account_mail.is_possible,
    )


@asynccontextmanager
async def background_loops(node: Node) -> AsyncIterator[None]:
    core, health = node.core, node.core.tasks.health
    for loop in (each for feature in node.features for each in feature.first):
        await loop.run_once(core.clock())
    loops = [
        run_forever(
            plan.loop,
            core.clock,
            every_s=plan.every_s,
            wake=node.wakeups.on(plan.wake) if plan.wake else None,
            gap_s=plan.gap_s,
            health=health.loop(plan.name),
        )
        for feature in node.features
        for plan in feature.loops
    ]
    workers = [
        Worker(
            core.database.url,
            {plan.queue: plan.handler},
            keys=plan.keys,
            share=plan.share,
            health=health.loop(plan.name),
        )
        for feature in node.features
        for plan in feature.jobs
    ]
    tasks = [asyncio.create_task(each) for each in (node.wakeups.run(), *loops)]
    working = [asyncio.create_task(each.run()) for each in workers]
    try:
        yield
    finally:
        for worker in workers:
            worker.stop()
        for task in tasks:
            task.cancel()
        for stop in (each for feature in node.features for each in feature.on_stop):
            await stop()
        await asyncio.wait([*working, *tasks], timeout=_WORKER_STOP_S)
