import asyncio

import asyncpg
import pytest

from cordboard.base.errors import Invalid
from cordboard.base.migrations import migrate, revisions


async def test_nodes_that_start_together_migrate_once(empty_database_url):
    await asyncio.gather(*(migrate(empty_database_url) for _ in range(3)))
    connection = await asyncpg.connect(empty_database_url)
    versions = await connection.fetch("SELECT version_num FROM alembic_version")
    await connection.close()
    assert [tuple(row) for row in versions] == [(revisions()[-1],)]


async def test_a_database_from_a_later_version_is_refused(start, database_url):
    await (await start()).sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Invalid, match="Upgrade Cordboard"):
        await migrate(database_url)
