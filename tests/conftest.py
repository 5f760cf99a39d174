"""One real PostgreSQL for each test process, and a fresh database in it for each test."""

from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from cordboard.identity import passwords
from tests.support.centre import open_centre
from tests.support.databases import database_from, postgres_in
from tests.support.forks import CHEAP_HASHER, Fork
from tests.support.server import Server

pytest_plugins = ["tests.support.browser", "tests.support.doors"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--model-steps", type=int, default=400, help="how long the model test runs")
    parser.addoption("--model-seed", type=int, default=0, help="the seed that it starts from")
    parser.addoption(
        "--record-surface", action="store_true", help="at a release: pin what it offers"
    )


@pytest.fixture(scope="session", autouse=True)
def cheap_starts():
    """Each test makes its servers and users anew. Those that start cold pay the real costs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "_hasher", CHEAP_HASHER)
        patch.setattr(Server, "fork", Fork)
        yield


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    with postgres_in(tmp_path_factory.mktemp("postgres")) as url:
        yield url


@pytest.fixture
def database_url(postgres):
    yield from database_from(postgres, "migrated")


@pytest.fixture
def empty_database_url(postgres):
    yield from database_from(postgres, "template0")


@pytest.fixture
async def start(database_url):
    """Starts a node in this process, on a clock that the test moves. Twice gives two nodes."""
    async with AsyncExitStack() as stack:

        async def start_node(configuration=None, **settings):
            centre = await stack.enter_async_context(open_centre(database_url, **settings))
            if configuration is not None:
                await centre.apply(configuration)
            return centre

        yield start_node


@pytest.fixture
def server(database_url, tmp_path):
    with Server(tmp_path / "server", "--database-url", database_url) as running:
        yield running


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "centre.yaml").exists():
        pytest.skip("the reference material is not beside this checkout, in ../shared")
    return folder
