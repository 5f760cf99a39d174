"""How commands that open the database themselves are told where it is."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cordboard.base.errors import Invalid

if TYPE_CHECKING:
    from cordboard.base.settings import Settings

Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder of the embedded database. [default: cordboard-data]"),
]
DatabaseUrl = Annotated[
    str | None, typer.Option(metavar="URL", help="Use this PostgreSQL, and no embedded one.")
]


def settings_for(data: Path | None, database_url: str | None, **flags: Any) -> "Settings":
    from cordboard.base.settings import load_settings

    if data is not None and database_url is not None:
        raise Invalid("Give --data or --database-url, not both.")
    settings = load_settings(data=data, database_url=database_url, **flags)
    if data is not None:
        settings.database_url = None  # A flag wins over the environment.
    return settings


@contextmanager
def existing_database(settings: "Settings") -> Iterator[str]:
    """An embedded one is shared with the server that runs it, or else started for the while."""
    from cordboard.base.embedded import database_of
    from cordboard.base.embedded.folder import DataFolder

    running = None if settings.database_url else DataFolder(settings.data).url_if_running()
    with nullcontext(running) if running else database_of(settings) as url:
        yield url
