"""cordboard token"""

from typing import Annotated

import typer

from cordboard.cli.client import connect, json_of


def token(
    user: Annotated[str | None, typer.Argument(help="Whose. [default: your own]")] = None,
    name: Annotated[str, typer.Option(help="What it is for.")] = "token",
) -> None:
    """Create a bearer token and print it."""
    with connect() as client:
        print(json_of(client.post("/tokens", json={"user": user, "name": name}))["token"])
