import resource

import pytest

from tests.support.channels import with_channels
from tests.support.server import Server

MEMORY_BYTES = 700 << 20


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))


@pytest.fixture
def capped(database_url, tmp_path):
    """A server with little memory, as each of its workers has. It must outlast the test."""

    arguments = ("--database-url", database_url, "--charts", tmp_path)
    with Server(tmp_path, *arguments, preexec_fn=cap) as server:
        server.apply(with_channels({"disconnect_timeout": "1h"}, dbid=101, solution={"dbid": 1}))
        yield server
        assert server.api().post("/tasks", json={"solution": "Service"}).status_code == 201
        assert "Traceback" not in server.log
