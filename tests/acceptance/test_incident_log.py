"""The walk-through in docs/incidents.md, on the real backlog."""

import csv
import json
import subprocess
import sys
from collections import Counter
from itertools import groupby
from pathlib import Path

from tests.support.server import PASSWORD

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_backlog_imports_once_and_agents_drain_it_critical_first(server, shared):
    assert server.cli("apply", EXAMPLES / "incidents.yaml", STAFF_PASSWORD=PASSWORD).returncode == 0
    command = ["import", shared / "data" / "incident-event-log.zip", "--solution", "Incidents"]
    command += ["--map", "capture_id=number", "--map", "created_at=opened_at", "--json"]
    first, second = (json.loads(server.cli(*command).stdout) for _ in range(2))
    assert first == {"created": 24_918, "duplicates": 116_794, "rejected": 0}
    assert second == {"created": 0, "duplicates": 141_712, "rejected": 0}

    drained = subprocess.run(
        [sys.executable, EXAMPLES / "drain.py", "desk-1", "desk-2", "desk-3", "desk-4"],
        env=server.client_environment() | {"STAFF_PASSWORD": PASSWORD},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        timeout=600,
    )
    handed_out = Counter(line.split()[0] for line in drained.stdout.splitlines())
    assert (len(handed_out), set(handed_out.values())) == (24_918, {1})

    rows = list(csv.DictReader(server.cli("export", "--status", "completed").stdout.splitlines()))
    ranks = {"Critical": 0, "High": 1, "Moderate": 2, "Low": 3}
    # Pulls that arrive together share one moment.
    rows.sort(key=lambda row: (row["assigned_at"].rstrip("Z"), ranks[row["process"]]))
    runs = [(name, len(list(run))) for name, run in groupby(row["process"] for row in rows)]
    assert runs == [("Critical", 185), ("High", 311), ("Moderate", 23_681), ("Low", 741)]
    oldest = next(row for row in rows if row["capture_id"] == "INC0000045")
    assert oldest["created_at"] == "2016-02-29T01:16:00Z"
