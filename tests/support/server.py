"""A real `cordboard serve` process on a free loopback port. The benchmarks use it too."""

import asyncio
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import asyncpg
import httpx
import psutil

PASSWORD = "a password for tests"
COMMAND = [sys.executable, "-m", "cordboard"]


def clean_environment(**variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("CORDBOARD_")}
    return inherited | {"DEMO_PASSWORD": PASSWORD} | variables


def eventually(probe, timeout_s=30):
    """For what another process does: the first true result of the probe."""
    deadline = time.monotonic() + timeout_s
    while not (result := probe()):
        assert time.monotonic() < deadline, f"it did not happen within {timeout_s} s"
        time.sleep(0.02)
    return result


def execute(url, statement):
    async def run():
        connection = await asyncpg.connect(url)
        await connection.execute(statement)
        await connection.close()

    with ThreadPoolExecutor(1) as pool:  # A browser's driver may run an event loop in this thread.
        pool.submit(asyncio.run, run()).result()


class Server:
    fork = None  # See forks.py. One with a data folder or process options starts cold anyway.

    def __init__(self, folder, *arguments, environment=None, **process_options):
        self.folder = Path(folder)
        self._arguments = [str(argument) for argument in arguments]
        self._environment = {"CORDBOARD_ADMIN_PASSWORD": PASSWORD} | (environment or {})
        self._process_options = process_options
        self._clients = {}
        self.port = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    def start(self):
        """Starting it again gives the same port."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "out").open("w") as out, (self.folder / "log").open("a") as log:
            arguments = ["serve", "--port", str(self.port), *self._arguments]
            options = {"env": clean_environment(**self._environment), "stdout": out, "stderr": log}
            if self.fork and "--database-url" in arguments and not self._process_options:
                self.process = self.fork(arguments, **options)
            else:
                options |= self._process_options
                self.process = subprocess.Popen([*COMMAND, *arguments], **options)

        def address():
            assert self.process.poll() is None, self.log
            return re.search(r"listening on (http://\S*127\.0\.0\.1]?:(\d+))", self.output)

        try:
            found = eventually(address, timeout_s=120)
        except BaseException:
            self.stop()
            raise
        self.url, self.port = found[1], int(found[2])
        return self

    def stop(self, how=signal.SIGINT):
        for client in self._clients.values():
            client.close()
        self._clients.clear()
        self.process.send_signal(how)
        try:
            return self.process.wait(120)
        finally:
            self.process.kill()

    @property
    def output(self):
        return (self.folder / "out").read_text()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def children(self, word):
        """Those with this word in their command."""
        found = []
        for each in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                found += [each] if word in " ".join(each.cmdline()) else []
        return found

    def api(self, user="admin"):
        if user not in self._clients:
            self._clients[user] = httpx.Client(
                base_url=f"{self.url}/api/v1", auth=(user, PASSWORD), timeout=120, trust_env=False
            )
        return self._clients[user]

    def apply(self, text):
        body = {"text": text, "variables": {"DEMO_PASSWORD": PASSWORD}}
        response = self.api().post("/config/apply", json=body)
        assert response.status_code == 200, response.text

    def client_environment(self, user="admin"):
        return clean_environment(
            CORDBOARD_URL=self.url, CORDBOARD_USER=user, CORDBOARD_PASSWORD=PASSWORD
        )

    def cli(self, *arguments, user="admin", **variables):
        return run_cli(*arguments, env=self.client_environment(user) | variables)


def run_cli(*arguments, env=None, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=env or clean_environment(),
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
