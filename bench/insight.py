"""The simulator's rate and growth, and the front page on a month of a million tasks."""

import asyncio
import json
import random
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bench.harness import CENTRE, database_url, report, running_server, verdict
from bench.task_list import count_seconds
from cordboard.config.preview import entries_after
from cordboard.config.source import ConfigFile
from cordboard.insight.simulation.comparison import collecting_afterwards
from cordboard.insight.simulation.draws import Assumptions
from cordboard.insight.simulation.engine import Replay
from cordboard.insight.simulation.figures import overall
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.trace import read_trace
from tests.support.server import eventually, execute, run_cli

_SMALL, _LARGE, _STORED, _ROUNDS = 20_000, 200_000, 1_000_000, 5
_STAFFED = CENTRE.replace("billing: 3", "billing: 3, legal: 1")

# Copies of three captured tasks, over 30 days. Four in five are done, and the others wait.
_MONTH = f"""
    INSERT INTO tasks
    SELECT copy.* FROM tasks, generate_series(1, {_STORED // 3}) AS n,
    LATERAL (SELECT now() - n * interval '30 days' / {_STORED // 3} AS at,
                    random() < 0.8 AS is_done, exp(random() * 9) * interval '1 s' AS wait) AS drawn,
    LATERAL jsonb_populate_record(tasks, jsonb_build_object(
        'id', id + 3 * n, 'created_at', at, 'due_at', at + interval '4 hours', 'wake_at', NULL,
        'breached_at', CASE WHEN at < now() - interval '4 hours' AND NOT is_done THEN at END
    ) || CASE WHEN is_done THEN jsonb_build_object(
        'status', 'completed', 'line_id', NULL, 'rank', NULL, 'assigned_at', at + wait,
        'outcome', 'completed',
        'ended_at', at + wait + exp(3 + random() * 4) * interval '1 s'
    ) ELSE '{{}}' END) AS copy
"""


def replays() -> None:
    scenario = Scenario.of("bench", entries_after(ConfigFile("bench", _STAFFED, {})))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (config := folder / "centre.yaml").write_text(_STAFFED)
        files = [_write_trace(folder / f"{count}.csv", count) for count in (_SMALL, _LARGE)]
        traces = [read_trace(each, [scenario.solution], {}).arrivals for each in files]
        rounds: list[list[float]] = [[], []]
        for _ in range(_ROUNDS):
            for arrivals, times in zip(traces, rounds, strict=True):
                lengths, began = Assumptions().draw(arrivals, 1), time.perf_counter()
                with collecting_afterwards():
                    outcome = Replay(scenario, arrivals, lengths).run()
                    times.append(time.perf_counter() - began)
                    assert overall(outcome, 20)["completed"] == len(arrivals)
                    del outcome
        began = time.perf_counter()
        answer = run_cli("simulate", files[1], "--config", config, "--json")
        whole_s = time.perf_counter() - began
        assert json.loads(answer.stdout)["completed"] == _LARGE
    small_s, large_s = map(statistics.median, rounds)
    report(f"replay of {_SMALL:,} tasks", _SMALL / small_s, "tasks/s")
    verdict(f"replay of {_LARGE:,} tasks, tasks/s", _LARGE / large_s, at_least=20_000)
    verdict("time for ten times the trace, as a multiple", large_s / small_s, at_most=12)
    report("the whole command, with reading the file", _LARGE / whole_s, "tasks/s")


def _write_trace(path: Path, count: int) -> Path:
    """Sixty erlangs, for 64 agents."""
    draw, at = random.Random(1), datetime(2026, 3, 2, tzinfo=UTC)
    with path.open("w") as file:
        print("created_at,handle_s,kind,amount", file=file)
        for _ in range(count):
            at += timedelta(seconds=draw.expovariate(60 / 300))
            kind, amount = draw.choice(("refund", "question", "dispute")), draw.uniform(1, 2000)
            print(
                f"{at.isoformat()},{draw.expovariate(1 / 300):.1f},{kind},{amount:.2f}", file=file
            )
    return path


def front_page() -> None:
    with running_server() as server:
        api, url, ratios = server.api(), database_url(server), []
        kinds = ("refund", "question", "dispute")
        api.post("/tasks", json=[{"solution": "Work", "data": {"kind": each}} for each in kinds])
        execute(url, _MONTH)
        began = time.perf_counter()
        eventually(lambda: not api.get("/reports").json()["is_behind"], 1200)
        report(
            f"counting {_STORED:,} tasks anew, as after an upgrade",
            time.perf_counter() - began,
            "s",
        )
        execute(url, "VACUUM ANALYZE")
        assert api.get("/reports?from=31d").json()["service"][0]["arrived"] >= _STORED
        for period in ("", "7d", "30d", "365d"):
            pages, counts = [], []
            for _ in range(2 * _ROUNDS + 1):
                counts.append(asyncio.run(count_seconds(url)))
                began = time.perf_counter()
                assert api.get("/reports", params={"from": period} if period else {}).is_success
                pages.append(time.perf_counter() - began)
            page_ms, count_ms = (statistics.median(each) * 1000 for each in (pages, counts))
            report(
                f"front page for {period or 'today'}", page_ms, f"ms (count(*) {count_ms:.0f} ms)"
            )
            ratios.append(page_ms / count_ms)
    verdict("slowest, as a multiple of count(*)", max(ratios), at_most=3)
