"""What this package runs in the background."""

from datetime import timedelta

from cordboard.base.features import Feature, JobPlan, LoopPlan
from cordboard.base.settings import Settings
from cordboard.base.wakeups import Topic
from cordboard.tasks.bulk.worker import BulkUpkeep, BulkWorker
from cordboard.tasks.customers.erasure import Retention
from cordboard.tasks.deletion import OldTasks
from cordboard.tasks.feed.live import Feed
from cordboard.tasks.feed.sequencer import FeedSequencer
from cordboard.tasks.lines import LineUpkeep
from cordboard.tasks.replanner import Replanner
from cordboard.tasks.search.snapshots import Snapshots
from cordboard.tasks.store import TaskStore
from cordboard.tasks.timer_loop import ResponseLoop, TimerLoop
from cordboard.tasks.webhooks.deliveries import JOB, SHARE, WebhookSender


def tasks_feature(
    store: TaskStore, settings: Settings, feed: Feed, snapshots: Snapshots, sender: WebhookSender
) -> Feature:
    results_kept = timedelta(seconds=settings.bulk_results_kept_s)
    sequencer = FeedSequencer(store.database, store.wakeups)
    return Feature(
        loops=[
            LoopPlan("timers", TimerLoop(store), 0.2),
            LoopPlan("responses", ResponseLoop(store), 2),
            LoopPlan("replanner", Replanner(store), 5, Topic.DIRECTORY),
            LoopPlan("feed_order", sequencer, 2, Topic.HISTORY, gap_s=0.03),
            LoopPlan("feed_order", sequencer, 60, Topic.OFFERS),
            LoopPlan("feed", feed, 1, Topic.FEED),
            # Two, so that one works in Python while the other waits for the database.
            *(LoopPlan("bulk", BulkWorker(store), 2, Topic.BULK) for _ in range(2)),
            LoopPlan("bulk_upkeep", BulkUpkeep(store, results_kept), 60),
            LoopPlan("receivers", sender.receivers, 1, Topic.DIRECTORY),
            LoopPlan("snapshots", snapshots, 60),
            LoopPlan("retention", Retention(store), 3600, Topic.DIRECTORY, gap_s=10),
            LoopPlan("deletion", OldTasks(store), 600, Topic.DIRECTORY, gap_s=10),
            LoopPlan("line_upkeep", LineUpkeep(store.database), 600),
        ],
        jobs=[JobPlan("webhooks", JOB, sender.deliver, sender.receivers.not_resting, SHARE)],
        checks=[sender.receivers.parts],
        first=[sender.receivers],  # So a receiver's rest outlasts a restart.
    )
