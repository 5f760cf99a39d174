import pytest

from tests.support.channels import with_channels
from tests.support.configs import tenant
from tests.support.server import PASSWORD


class Context:
    def __init__(self, centre):
        self.centre = centre

    async def call(self, method, path, body=None, user="sue", **options):
        url, auth = f"/genesys/1/cs{path}", user and (user, PASSWORD)
        return await self.centre.http.request(method, url, json=body, auth=auth, **options)

    async def ok(self, method, path, body=None, status=204, **options):
        answer = await self.call(method, path, body, **options)
        assert answer.status_code == status, answer.text
        return answer.json() if answer.content else None

    async def get(self, path, **options):
        return await self.ok("GET", path, status=200, **options)

    async def make(self, path, **body):
        [value] = (await self.ok("POST", path, body, 201)).values()
        return value

    async def service(self, **body):
        return f"/services/{await self.make('/services/start', **{'customer_id': 'C1'} | body)}"

    async def dump(self):
        """Every row of every table, as text."""
        tables = await self.centre.sql(
            "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
        )
        return str([await self.centre.sql(f'SELECT t::text FROM "{name}" t') for [name] in tables])


@pytest.fixture
def open_context(start):
    async def make(settings=None, **keys):
        other = [tenant(name="Other", supervisor="otto", dbid=102)]
        return Context(await start(with_channels(other=other, **keys), **settings or {}))

    return make


@pytest.fixture
async def context(open_context):
    return await open_context()
