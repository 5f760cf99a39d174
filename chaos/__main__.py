"""python -m chaos [--seeds 10] [--first 1] [--faults 18] [--gap 2]"""

import argparse
import sys
from collections import Counter

from chaos import faults
from chaos.plants import PLANTS
from chaos.run import run
from tests.support.cluster import system_postgres
from tests.support.forks import Fork
from tests.support.server import Server

parser = argparse.ArgumentParser(prog="make chaos ARGS=")
parser.add_argument("--seeds", type=int, default=1, help="how many runs")
parser.add_argument("--first", type=int, default=1, help="the first run's seed")
parser.add_argument("--faults", type=int, default=2 * faults.ROUND, help="in each run")
parser.add_argument("--gap", type=float, default=2, help="mean seconds between two faults")
asked = parser.parse_args()
if (programs := system_postgres()) is None:
    sys.exit("This needs Debian's package postgresql, for /usr/lib/postgresql.")

Server.fork = Fork  # Or a run spends much of its time on imports.
totals: dict[str, Counter[str]] = {}
failed, slowest_s = [], 0.0
for seed in range(asked.first, asked.first + asked.seeds):
    verdict = run(programs, seed, asked.faults, asked.gap)
    told = verdict.ledger
    kinds = ("tasks", "completions", "messages", "events", "services", "feed", "desktop")
    kinds += ("mails", "replies", "callbacks", "snoozes", "skills")
    acknowledged = Counter({name: len(getattr(told, name)) for name in kinds})
    parts = {"Requests": told.doors, "Answers": told.answers, "Checked": acknowledged}
    for name, counts in (parts | {"Faults": told.faults}).items():
        totals.setdefault(name, Counter()).update(counts)
    slowest_s = max(slowest_s, told.slowest_refusal_s)
    problems = [*verdict.findings, *(f"unnoticed plant: {p}" for p in verdict.unnoticed_plants)]
    failed += [seed] if problems else []
    caught = f"{len(PLANTS) - len(verdict.unnoticed_plants)} of {len(PLANTS)} planted faults caught"
    sizes = f"{told.doors.total():,} requests, {told.faults.total()} faults, {caught}"
    print(f"Seed {seed}: {'FAILED' if problems else 'passed'}. {sizes}.", flush=True)
    for each in problems[:20]:
        print(f"  {each}", flush=True)
for name, counts in totals.items():
    print(f"{name}: {', '.join(f'{key} {count:,}' for key, count in sorted(counts.items()))}")
print(f"The slowest answer that said to retry took {slowest_s:.1f} s.")
sys.exit(f"These seeds failed: {failed}" if failed else 0)
