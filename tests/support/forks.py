"""Starts `cordboard` by forking a process that has done the imports, which are most of a start."""

import multiprocessing
import os
import signal
import subprocess
import sys

from argon2 import PasswordHasher

from cordboard.cli.main import main
from cordboard.identity import passwords

CHEAP_HASHER = PasswordHasher(1, memory_cost=8, parallelism=1)

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["cordboard.server.serve", __name__])


class Fork:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, *, env, stdout, stderr):
        order = (arguments, env, stdout.name, stderr.name)
        self._process = _CONTEXT.Process(target=_run, args=order, daemon=True)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("cordboard", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, environment, *outputs):
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), number)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[1:] = arguments
    passwords._hasher = CHEAP_HASHER
    main()
