"""What this package runs in the background."""

from cordboard.base.features import Feature, LoopPlan
from cordboard.base.wakeups import Topic
from cordboard.routing.presence_tracker import PresenceTracker
from cordboard.routing.router import Router
from cordboard.tasks.store import TaskStore


def routing_feature(store: TaskStore, presence: PresenceTracker) -> Feature:
    return Feature(
        loops=[
            LoopPlan("router", Router(store, is_woken=True), 1, Topic.ROUTING),
            LoopPlan("presence", presence, 1, Topic.DIRECTORY),
        ]
    )
