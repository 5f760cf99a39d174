"""cordboard backup and restore"""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from cordboard.base.errors import Invalid, quote
from cordboard.cli.database import Data, DatabaseUrl, existing_database, settings_for


def backup(
    file: Annotated[Path | None, typer.Argument(help="[default: cordboard-DATE-TIME.zip]")] = None,
    data: Data = None,
    database_url: DatabaseUrl = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Write the whole database to a file. Servers go on working meanwhile."""
    from cordboard.base.backups import back_up

    file = file or Path(f"cordboard-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip")
    if not file.name or file.name == "-" or (file.exists() and not file.is_file()):
        raise Invalid(f"{file} is no ordinary file. Name one, as in backup.zip.")
    if file.exists() and not overwrite:
        raise Invalid(f"{file} exists. Name another file, or add --overwrite.")
    with existing_database(settings_for(data, database_url)) as url:
        manifest = asyncio.run(back_up(url, file))
    print(f"Wrote {file}. Tasks: {manifest.rows_of('tasks'):,}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Fill a new data folder, or an empty database, from a backup."""
    from cordboard.base import backups
    from cordboard.base.embedded import database_of

    settings, manifest = settings_for(data, database_url), backups.read_manifest(file)
    with database_of(settings) as url:
        foreign = asyncio.run(backups.restore(url, file, manifest))
    for name in foreign:
        print(f"The table {quote(name)} is not Cordboard's, and stays in the file.")
    made_at = f"{manifest.made_at:%Y-%m-%d %H:%M:%S} UTC"
    print(f"Restored the state of {made_at}. Tasks: {manifest.rows_of('tasks'):,}.")
