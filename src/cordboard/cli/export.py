"""cordboard export"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import httpx
import typer

from cordboard.base.errors import Invalid
from cordboard.cli.client import connect


def export(
    file: Annotated[
        Path | None, typer.Argument(help="A .csv or .xlsx file. [default: standard output]")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.")] = None,
    solution: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    tenant: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    process: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    status: Annotated[list[str] | None, typer.Option(help="Repeat it for several.")] = None,
    format: Annotated[
        Literal["csv", "xlsx"] | None, typer.Option(help="[default: by the file's ending]")
    ] = None,
) -> None:
    """Write tasks to CSV or xlsx."""
    file = file or output
    file = None if file == Path("-") else file
    kind = format or (file.suffix.lower().lstrip(".") if file else "csv")
    if kind not in ("csv", "xlsx"):
        raise Invalid(
            f"Cannot tell the format of {file}. End it in .csv or .xlsx, or use --format."
        )
    filters = {"solution": solution, "tenant": tenant, "process": process, "status": status}
    query = {name: value for name, value in filters.items() if value} | {"format": kind}
    with connect() as client, client.stream("GET", "/tasks/export", params=query) as response:
        if file is None:
            sys.stdout.buffer.writelines(response.iter_bytes())
        else:
            _save(response, file)
            print(f"Wrote {response.headers['Cordboard-Task-Count']} tasks to {file}.")


def _save(response: httpx.Response, file: Path) -> None:
    """An older file of that name stays whole until the new one is."""
    draft = file.with_name(f".{file.name}.part") if file.is_file() or not file.exists() else file
    try:
        try:
            with draft.open("wb") as target:
                target.writelines(response.iter_bytes())
            draft.replace(file)
        finally:
            if draft != file:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise Invalid(f"Cannot write {file}: {error.strerror}.") from None
