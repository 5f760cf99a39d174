"""Alembic, on asyncpg, with migrations written in SQL."""

from pathlib import Path

from alembic import command, op
from alembic.config import Config
from sqlalchemy import Connection, NullPool
from sqlalchemy.ext.asyncio import create_async_engine

from cordboard.base.database import connect


async def upgrade(url: str, target: str) -> None:
    engine = create_async_engine(
        "postgresql+asyncpg://", async_creator=lambda: connect(url), poolclass=NullPool
    )
    async with engine.begin() as connection:
        await connection.run_sync(_upgrade, target)


def _upgrade(connection: Connection, target: str) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, target)


def run_script_beside(revision_file: str) -> None:
    """Runs NNNN_name.sql. It goes straight to asyncpg, as SQLAlchemy takes one statement a call."""
    script = Path(revision_file).with_suffix(".sql").read_text(encoding="utf-8")
    adapter = op.get_bind().connection.dbapi_connection
    assert adapter is not None
    adapter.run_async(lambda connection: connection.execute(script))
