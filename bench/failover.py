"""How soon all that a killed node had begun goes on at the others."""

import signal
import tempfile
import time
from pathlib import Path

from bench.harness import verdict
from tests.support.channels import with_channels
from tests.support.cluster import running_cluster, system_postgres
from tests.support.failover import Begun

_ROUNDS = 3


def run() -> None:
    if (programs := system_postgres()) is None:
        print("  Skipped: it needs Debian's package postgresql.")
        return
    seconds = []
    for _ in range(_ROUNDS):
        with (
            tempfile.TemporaryDirectory() as name,
            running_cluster(programs, Path(name), 3, "--charts", name) as cluster,
        ):
            cluster.nodes[0].apply(with_channels(solution={"dbid": 1}))
            begun = Begun.on_the_first_node(cluster, Path(name))
            began = time.perf_counter()
            cluster.nodes[0].stop(signal.SIGKILL)
            begun.go_on_at(cluster.url)
            seconds.append(time.perf_counter() - began)
    verdict("from kill -9 until all has gone on, the worst of three, s", max(seconds), at_most=5)
