"""Reads batches from standard input, and writes a result for each job as soon as it has one."""

import contextlib
import json
import pickle
import resource
import select
import signal
import sys
import time
import warnings

from cordboard.base.processes import end_with_parent, give_back_memory
from cordboard.orchestration.worker.local_time import use_zone
from cordboard.orchestration.worker.messages import Batch, Job, Result
from cordboard.orchestration.worker.stepping import Stepping
from cordboard.scxml import Chart
from cordboard.scxml.files import Folders
from cordboard.scxml.nodes import Node

_ADDRESS_SPACE = 3 << 30
_QUIET_S = 2
_BATCH_S = 0.5  # After this the rest waits, so that what is done can be committed.


def _folders(job: Job, batch: Batch) -> list[str]:
    return [job.own_folder, *batch.folders] if job.own_folder else batch.folders


def _without_folders(result: Result, folders: list[str]) -> Result:
    """An error names its chart's file. Where that lies is the administrator's business."""
    for folder in folders:
        in_json = json.dumps(f"{folder}/")[1:-1]
        result.log = result.log.replace(in_json, "")
        result.view = result.view and json.loads(json.dumps(result.view).replace(in_json, ""))
        for effect in (each for each in result.effects if each.get("after")):
            effect["after"] = effect["after"].replace(f"{folder}/", "")
        result.outcome = result.outcome and result.outcome.replace(f"{folder}/", "")
        result.stuck_on = result.stuck_on and result.stuck_on.replace(f"{folder}/", "")
        result.last_error = result.last_error and result.last_error.replace(f"{folder}/", "")
    return result


def _next_size(stepping: Stepping) -> bytes:
    """A quiet worker gives its memory back. The node sends no batch before the last is answered."""
    if not select.select([sys.stdin.buffer], [], [], _QUIET_S)[0]:
        stepping.cool()
        give_back_memory()
    return sys.stdin.buffer.read(4)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The node ends us.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # It may have died while we were starting.
    end_with_parent(signal.SIGKILL)
    with contextlib.suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (_ADDRESS_SPACE, _ADDRESS_SPACE))
    warnings.simplefilter("ignore")
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    stepping = Stepping()
    documents: dict[str, str] = {}
    charts: dict[tuple[str, str | None], Chart] = {}  # each with the folders that it may read
    settings: dict[str, str] = {}

    def answer(value: object) -> None:
        frame = pickle.dumps(value)
        sink.write(len(frame).to_bytes(4) + frame)
        sink.flush()

    answer(None)
    while size := _next_size(stepping):
        batch: Batch = pickle.loads(source.read(int.from_bytes(size)))
        if batch.settings:
            settings = batch.settings
        documents |= batch.charts
        for job in batch.jobs:
            if (key := (job.chart, job.own_folder)) not in charts:
                document = Node.from_tree(json.loads(documents[job.chart]))
                charts[key] = Chart(document, Folders(_folders(job, batch)))
        answer(None)
        ends = time.monotonic() + _BATCH_S
        for job in batch.jobs:
            use_zone(job.facts["zone"])
            result = stepping.step(job, charts[job.chart, job.own_folder], settings[job.setting])
            answer(_without_folders(result, _folders(job, batch)))
            if time.monotonic() > ends:
                break
        answer(None)


main()
