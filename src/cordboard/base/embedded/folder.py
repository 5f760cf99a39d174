"""The data folder: its lock, its cluster, and what a killed server left in it."""

import fcntl
import os
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from cordboard.base.embedded.launcher import SCRATCH_PREFIX
from cordboard.base.errors import Invalid, Unavailable

_LEFTOVER_TIMEOUT_S = 60


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.cluster = self.path / "postgres"
        self.log = self.path / "postgres.log"
        self.url_file = self.path / "database.url"
        self._scratch_link = self.path / "scratch"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(self.path / "lock", "wb", opener=private) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Invalid(
                    f"Another Cordboard is using {self.path}. Stop it, or choose another --data."
                ) from None
            self._clear_leftovers()
            try:
                yield
            finally:
                self.url_file.unlink(missing_ok=True)
                self._scratch_link.unlink(missing_ok=True)

    def url_if_running(self) -> str | None:
        try:
            if not self.cluster.is_dir():
                raise Invalid(f"There is no database in {self.path}. Name its folder with --data.")
            with open(self.path / "lock", "ab", opener=private) as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    return self.url_file.read_text().strip()
        except OSError as error:
            raise Invalid(f"Cannot use the data folder {self.path}: {error.strerror}.") from None
        return None

    def note_running(self, scratch: Path, url: str) -> None:
        self._scratch_link.symlink_to(scratch)
        with open(self.url_file, "w", opener=private) as file:
            file.write(url + "\n")

    def last_log_lines(self) -> str:
        return " ".join(self.log.read_text(errors="replace").splitlines()[-4:])

    def _clear_leftovers(self) -> None:
        """We hold the lock, so a PostgreSQL that runs in this cluster is a killed server's."""
        pid_file = self.cluster / "postmaster.pid"
        if pid_file.exists():
            deadline = time.monotonic() + _LEFTOVER_TIMEOUT_S
            while leftovers := self._processes_in_cluster():
                if time.monotonic() > deadline:
                    raise Unavailable(f"PostgreSQL process {leftovers[0].pid} does not stop.")
                for process in leftovers:
                    with suppress(psutil.NoSuchProcess):
                        process.send_signal(signal.SIGINT)
                time.sleep(0.1)
            # Its pid may belong to a stranger or a zombie by now, and PostgreSQL would refuse.
            pid_file.unlink(missing_ok=True)
        if self._scratch_link.is_symlink():
            scratch = self._scratch_link.readlink()
            if scratch.name.startswith(SCRATCH_PREFIX):
                shutil.rmtree(scratch, ignore_errors=True)
            self._scratch_link.unlink()

    def _processes_in_cluster(self) -> list[psutil.Process]:
        return [
            process
            for process in psutil.process_iter(["name", "cwd"])
            if process.info["name"] == "postgres" and process.info["cwd"] == str(self.cluster)
        ]


def private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
