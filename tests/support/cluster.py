"""Several nodes on the system's PostgreSQL, behind a round-robin proxy. All on loopback."""

import asyncio
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil

from tests.support.server import Server, eventually


def system_postgres():
    """The folder of Debian's newest server, or None."""
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((each.parent for each in found), key=lambda at: int(at.parent.name), default=None)


class Postgres:
    def __init__(self, programs):
        self._programs, self._user = programs, None
        self.folder = Path(tempfile.mkdtemp(prefix="cordboard-cluster-"))
        self.url = f"postgresql://cordboard@/postgres?host={self.folder}"
        if os.geteuid() == 0:
            self._user = pwd.getpwnam("nobody").pw_uid
            os.chown(self.folder, self._user, -1)

    def __enter__(self):
        arguments = ("--username=cordboard", "--encoding=UTF8", "--locale=C", "--auth=trust")
        assert self._run("initdb", *arguments).wait() == 0, (self.folder / "log").read_text()
        return self.start()

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        state = self.folder / "data" / "postmaster.pid"
        state.unlink(missing_ok=True)
        self.process = self._run("postgres", "-k", self.folder, "--listen_addresses=")

        def is_ready():
            assert self.process.poll() is None, (self.folder / "log").read_text()
            with suppress(FileNotFoundError):
                return state.read_text().split()[-1:] in (["ready"], ["standby"])

        eventually(is_ready, 120)
        return self

    def stop(self, how=signal.SIGINT):
        """SIGINT is a clean stop. After SIGQUIT it has to recover, as after a crash."""
        self.process.send_signal(how)
        self.process.wait(120)

    @contextmanager
    def frozen(self):
        """It takes connections, and answers nothing."""
        parent = psutil.Process(self.process.pid)
        parent.suspend()
        everyone = [parent, *parent.children()]
        try:
            for each in everyone[1:]:
                with suppress(psutil.NoSuchProcess):
                    each.suspend()
            yield
        finally:
            for each in everyone:
                with suppress(psutil.NoSuchProcess):
                    each.resume()

    def kill(self):
        """All its processes at once, as when a machine dies."""
        everyone = [parent := psutil.Process(self.process.pid), *parent.children()]
        for each in everyone:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        self.process.wait()
        psutil.wait_procs(everyone, 10)

    def follow(self, primary):
        """Starts as a new standby."""
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        arguments = ("-d", primary.url, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        assert self._run("pg_basebackup", *arguments).wait() == 0, (self.folder / "log").read_text()
        return self.start()

    def ask(self, statement):
        command = [self._programs / "psql", self.url, "-Atc", statement]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    def _run(self, program, *arguments):
        with (self.folder / "log").open("a") as log:
            command = [self._programs / program, "-D", self.folder / "data", *arguments]
            return subprocess.Popen(command, stdout=log, stderr=log, cwd="/", user=self._user)


class Pair:
    """A primary and its synchronous standby. `stop`, `start` and `frozen` are the primary's."""

    def __init__(self, programs):
        self.primary, self.standby = Postgres(programs), Postgres(programs)
        hosts = f"{self.standby.folder},{self.primary.folder}"  # The wrong one first, on purpose.
        self.url = f"postgresql://cordboard@/postgres?host={hosts}"

    def __getattr__(self, name):
        return getattr(self.primary, name)

    def __enter__(self):
        self.primary.__enter__()
        for setting in (
            "synchronous_standby_names = '*'",
            "wal_retrieve_retry_interval = '200ms'",
            "wal_keep_size = '256MB'",
        ):
            self.primary.ask(f"ALTER SYSTEM SET {setting}")
        self.primary.ask("SELECT pg_reload_conf()")
        self.standby.follow(self.primary)
        return self

    def __exit__(self, *error):
        for each in (self.primary, self.standby):
            each.__exit__()

    def fail_over(self):
        """Nothing commits until the old primary is back, as the standby."""
        in_step = "SELECT state = 'streaming' AND sync_state = 'sync' FROM pg_stat_replication"
        eventually(lambda: self.primary.ask(in_step) == "t")
        self.primary.kill()
        self.primary, self.standby = self.standby, self.primary
        assert self.primary.ask("SELECT pg_promote()") == "t"
        self.standby.follow(self.primary)


class Proxy(threading.Thread):
    """Each connection goes to the next node that takes it. It knows nothing of HTTP."""

    def __init__(self, nodes):
        super().__init__()
        self._nodes, self._turns, self._listening = nodes, count(), threading.Event()

    def __enter__(self):
        self.start()
        self._listening.wait()
        return self

    def __exit__(self, *error):
        self._loop.call_soon_threadsafe(self._stopping.set)
        self.join()

    def run(self):
        asyncio.run(self._serve())

    async def _serve(self):
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._pass_on, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        self._listening.set()
        await self._stopping.wait()
        server.close()

    async def _pass_on(self, reader, writer):
        first = next(self._turns)
        with suppress(asyncio.CancelledError):
            for turn in range(first, first + len(self._nodes)):
                with suppress(OSError):
                    port = self._nodes[turn % len(self._nodes)].port
                    answers, requests = await asyncio.open_connection("127.0.0.1", port)
                    await asyncio.gather(_copy(reader, requests), _copy(answers, writer))
                    break
        writer.close()


async def _copy(reader, writer):
    try:
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
                await writer.drain()
    finally:
        writer.close()


class Cluster:
    def __init__(self, postgres, nodes, url):
        self.postgres, self.nodes, self.url = postgres, nodes, url


@contextmanager
def running_cluster(programs, folder, size, *arguments, database=Postgres, environment=None):
    """The nodes start together, on a database with no tables."""
    with ExitStack() as stack:
        postgres = stack.enter_context(database(programs))
        arguments = ("--database-url", postgres.url, *arguments)
        nodes = [
            Server(folder / f"node-{number}", *arguments, environment=environment)
            for number in range(size)
        ]
        with ThreadPoolExecutor(size) as pool:
            list(pool.map(stack.enter_context, nodes))
        yield Cluster(postgres, nodes, stack.enter_context(Proxy(nodes)).url)
